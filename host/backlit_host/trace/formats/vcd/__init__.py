"""Value change dumps, `.vcd`."""
