"""sigrok's session files, `.sr`."""
