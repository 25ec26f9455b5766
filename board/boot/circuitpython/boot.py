"""Gives the backlit agent a USB serial port of its own. It takes effect after a hard reset."""

import usb_cdc

usb_cdc.enable(console=True, data=True)
