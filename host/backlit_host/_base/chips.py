"""The registry of chips. Each name stands for a driver, a model, a rule table and a design module.

The modules load on demand, so that a command pays only for what it uses.
"""

from importlib import import_module
from types import ModuleType
from typing import Any

CHIPS = ("bd6590", "bd6586", "bl9590", "bd6142", "bd1601")


def chip_name(text: str) -> str:
    """The registry's name for a part number as people write it, such as `BD6142AMUV-E2`."""
    wanted = text.strip().lower()
    for name in CHIPS:
        if wanted.startswith(name) and not wanted[len(name) : len(name) + 1].isdigit():
            return name
    raise ValueError(f"unknown chip {text!r}: choose one of {', '.join(CHIPS)}")


def driver_class(chip: str) -> Any:
    name = chip_name(chip)
    return getattr(import_module(f"backlit.{name}"), name.upper())


def model_class(chip: str) -> Any:
    return import_module(f"backlit_host.models.{chip_name(chip)}").Model


def rule_module(chip: str) -> ModuleType:
    return import_module(f"backlit_host.rules.{chip_name(chip)}")


def design_module(chip: str) -> ModuleType:
    return import_module(f"backlit_host.design.{chip_name(chip)}")
