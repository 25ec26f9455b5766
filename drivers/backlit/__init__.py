"""Drivers for LED-backlight ICs. Each chip has its own module, such as `backlit.bd6142`."""

__version__ = "0.1.0"


class BacklitError(Exception):
    """The hardware, or the link to it, could not do what was asked."""
