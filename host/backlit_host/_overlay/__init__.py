"""A Raspberry Pi device-tree overlay that gives a light to the kernel's `pwm-backlight` driver."""

from backlit_host._overlay._advice import install_steps, notes
from backlit_host._overlay._plan import Plan, make_plan
from backlit_host._overlay._source import source

__all__ = ["Plan", "install_steps", "make_plan", "notes", "source"]
