"""Quantities as engineers type them (`4k7`, `36 kΩ`, `20mA`), and as they read them."""

import math
import re
import unicodedata

# Unit -> (what it measures, an example, its spellings in lower case).
_UNITS = {
    "Ω": ("resistance", "36k", ("ω", "ohm", "ohms", "r")),
    "A": ("current", "20 mA", ("a", "amp", "amps", "ampere", "amperes")),
    "V": ("voltage", "3.2 V", ("v", "volt", "volts", "vdc")),
    "Hz": ("frequency", "1 kHz", ("hz", "hertz")),
    "S/s": ("sample rate", "24MHz", ("hz", "s/s", "sa/s", "sps")),
    "s": ("time", "500 ms", ("s", "sec", "secs", "second", "seconds")),
    "H": ("inductance", "4.7 uH", ("h", "henry")),
    "F": ("capacitance", "2.2 uF", ("f", "farad")),
    "W": ("power", "500 mW", ("w", "watt", "watts")),
    "C": ("charge", "8 nC", ("c",)),
    "°C": ("temperature", "50 °C", ("°c", "oc", "c", "degc", "°")),
    "%": ("percentage", "1%", ("%", "percent")),
}
_EXPONENTS = {"": 0, "p": -12, "n": -9, "u": -6, "μ": -6, "k": 3, "meg": 6, "g": 9}
_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
_UNPREFIXED = ("°C", "%", "")
_LONG_TIMES = {"min": 60, "h": 3600}

_INFIX = re.compile(r"([0-9]*)([^\W\d_])([0-9]+)\s*(\D*)")  # 4k7, 0R1, R056, 3V3, 4u7H
_PLAIN = re.compile(r"([0-9.,][0-9.,_' ]*?)([eE][-+]?[0-9]+)?\s*([^\d.,]*)")


def parse(value: object, unit: str, *, bare: bool = True, signed: bool = False) -> float:
    """A number or a text as a finite float in SI units; a percentage comes back as a share of 1.

    A number with neither prefix nor unit is in SI units, or an error with `bare=False`.
    A negative value is an error unless `signed`.
    """
    kind, example, _ = _UNITS[unit]
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise _unreadable(value, unit)
    text = unicodedata.normalize("NFKC", str(value)).replace("−", "-").strip()
    sign, body = (text[0], text[1:].lstrip()) if text[:1] in ("+", "-") else ("", text)

    if (plain := _PLAIN.fullmatch(body)) is not None:
        digits, power, suffix = _decimal(plain[1], value, unit), plain[2] or "e0", plain[3]
    elif (infix := _INFIX.fullmatch(body)) is not None and (infix[1] or infix[2] in "Rr"):
        digits, power, suffix = f"{infix[1]}.{infix[3]}", "e0", infix[2] + infix[4]
        if _exponent(infix[2], unit) == 0 and _exponent(infix[4], unit) == 0:
            suffix = infix[2]  # "0R1 ohm" names its unit twice
    else:
        raise _unreadable(value, unit)

    suffix = "".join(suffix.split())
    factor = _LONG_TIMES.get(suffix) if unit == "s" else None
    exponent = 0 if factor else _exponent(suffix, unit)
    if exponent is None:
        for other, (other_kind, _, _) in _UNITS.items():
            fits = other != "S/s" and _exponent(suffix, other) is not None
            if fits and _exponent(suffix, "Ω") is None:
                raise ValueError(
                    f'{value!r} is {_a(other_kind)}, not {_a(kind)}: write it like "{example}"'
                )
        raise _unreadable(value, unit)
    if unit == "%" and suffix:
        exponent = -2
    number = float(f"{sign}{digits}e{int(power[1:12]) + exponent}") * (factor or 1)
    if not math.isfinite(number):
        raise _unreadable(value, unit)
    if number < 0 and not signed:
        raise ValueError(f'{value!r} is negative: write {_a(kind)} like "{example}"')
    if not suffix and not bare:
        raise ValueError(f'{value!r} has no unit: write "{text} {_usual_unit(unit)}", for example')
    return number + 0.0  # never -0.0


def show(value: float, unit: str, digits: int = 3) -> str:
    """A value to `digits` significant figures with its SI prefix, such as `4.7 µH`."""
    if not math.isfinite(value):
        return f"{value} {unit}".rstrip()
    rounded = float(f"{value * (100 if unit == '%' else 1):.{digits}g}")
    exponent = 0
    if rounded and unit not in _UNPREFIXED:
        largest = 0 if unit == "s" else 9  # nobody reads kiloseconds
        exponent = min(largest, max(-12, 3 * (int(f"{rounded:e}".partition("e")[2]) // 3)))
    return f"{rounded / 10.0**exponent + 0.0:.12g} {_PREFIXES[exponent]}{unit}".rstrip()


def _decimal(digits: str, value: object, unit: str) -> str:
    """Digits with a decimal comma or grouped thousands, in the form that float() reads."""
    digits = digits.strip()
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", digits):
        raise ValueError(
            f"the comma in {value!r} could be a decimal point or group thousands: "
            f"write {digits.replace(',', '.')} or {digits.replace(',', '')}"
        )
    if re.fullmatch(r"[0-9]+[.,]?[0-9]*|[.,][0-9]+", digits):
        return digits.replace(",", ".")
    if re.fullmatch(r"[1-9][0-9]{0,2}([,_' ])[0-9]{3}(\1[0-9]{3})*(\.[0-9]+)?", digits):
        return re.sub(r"[,_' ]", "", digits)
    raise _unreadable(value, unit)


def _exponent(suffix: str, unit: str) -> int | None:
    """The power of ten in a prefix and unit (either may be absent); None if it is not this unit."""
    for spelling in (*_UNITS[unit][2], ""):
        if not suffix.lower().endswith(spelling):
            continue
        prefix = suffix[: len(suffix) - len(spelling)]
        if prefix and unit in _UNPREFIXED:
            continue
        if prefix.lower() in _EXPONENTS:
            return _EXPONENTS[prefix.lower()]
        if prefix in ("m", "M"):
            # Only a resistance comes in both milli and mega; elsewhere the case is a slip.
            if unit == "Ω":
                return -3 if prefix == "m" else 6
            if unit in ("Hz", "S/s"):
                return None if (unit, suffix) == ("Hz", "mHz") else 6
            if unit != "F" or prefix == "m":  # "MF" is an old spelling of µF
                return -3
    return None


def _usual_unit(unit: str) -> str:
    return {"Ω": "kΩ", "A": "mA", "H": "uH", "F": "uF", "C": "nC"}.get(unit, unit)


def _a(noun: str) -> str:
    return f"an {noun}" if noun[0] in "aeiou" else f"a {noun}"


def _unreadable(value: object, unit: str) -> ValueError:
    kind, example, _ = _UNITS[unit]
    return ValueError(f'cannot read {value!r} as {_a(kind)}: write it like "{example}"')
