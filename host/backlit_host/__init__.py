"""The host side of backlit: serial client, simulator, datasheet rules and design tools."""
