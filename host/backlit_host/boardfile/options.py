"""A driver's options as board-file keys, read from its constructor's signature."""

from typing import Any

from backlit_host._base.units import parse, show
from backlit_host.boardfile.fields import Choice, Field, Integer, Quantity, boolean, text

_CODE_ONLY = ("backend", "on_fault", "on_error")
_TIME_SUFFIXES = {"us": 1e-6, "ms": 1e-3}


def option_fields(driver: Any) -> dict[str, Field]:
    """A field for each option, giving the driver's units."""
    fields = {
        name: _field(name, driver.SETTINGS.get(name, type(default)))
        for name, default in option_defaults(driver).items()
    }
    return fields | {"invert": _pin_names(driver.PINS)}


def option_defaults(driver: Any) -> dict[str, Any]:
    """Each keyword-only parameter that is not a pin, and its default."""
    found: dict[str, Any] = {}
    for cls in driver.__mro__[:-1]:
        constructor = vars(cls).get("__init__")
        if constructor is None:
            continue
        code, defaults = constructor.__code__, constructor.__kwdefaults__ or {}
        for name in code.co_varnames[code.co_argcount :][: code.co_kwonlyargcount]:
            if name not in driver.PINS and name not in _CODE_ONLY:
                found.setdefault(name, defaults.get(name))
        if not code.co_flags & 0x08:  # no **keywords, so a base class's are out of reach
            break
    return found


def _field(name: str, kind: type) -> Field:
    if name in _NAMED:
        return _NAMED[name]
    if (tick := _TIME_SUFFIXES.get(name.rpartition("_")[2])) is not None:
        return _ticks(tick)
    if kind is bool:
        return boolean
    if kind is float:
        return lambda value: parse(value, "%")  # a plain number, or a percentage as a share of 1
    if kind is str:
        return lambda value: text(value).lower()
    return Integer(0, 65535)


def _pin_names(pins: tuple[str, ...]) -> Field:
    pin = Choice(*pins)
    return lambda value: list(
        dict.fromkeys(map(pin, value if isinstance(value, list) else [value]))
    )


def _rounded(quantity: Quantity) -> Field:
    return lambda value: round(float(quantity(value)))


def _ticks(tick: float) -> Field:
    """A time, which as a bare number is in the unit that the key's name ends in."""

    def read(value: object) -> int:
        seconds = parse(value, "s")
        try:
            parse(value, "s", bare=False)
        except ValueError:
            seconds *= tick
        if seconds > 600 or 0 < seconds < tick * 0.999:
            raise ValueError(
                f"{value!r} reads as {show(seconds, 's')}, which is outside "
                f"{show(tick, 's')} to 600 s"
            )
        return round(seconds / tick)

    return read


_hertz = _rounded(Quantity("Hz", 30, 1e7))


def _frequency(value: object) -> object:
    return "auto" if isinstance(value, str) and value.strip().lower() == "auto" else _hertz(value)


_NAMED: dict[str, Field] = {
    "frequency": _frequency,
    "min_frequency": _hertz,
    "max_frequency": _hertz,
    "renew_after": Quantity("s", 1, 86400),
    "rfset": _rounded(Quantity("Ω", 1e3, 1e7)),
    "curve": Choice("cie", "linear"),
}
