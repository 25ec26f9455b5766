"""The commented board file that `backlit init` starts a project with."""

import json

from backlit_host._base.chips import design_module, driver_class, model_class
from backlit_host._base.units import show
from backlit_host.boardfile.options import option_defaults
from backlit_host.boardfile.schema import FORMAT, PLATFORMS

# The dimming pin comes first. On a Pi, GPIO18 has hardware PWM, and all of these rest low at boot.
_GPIOS = {"linux": (18, 23, 24, 25, 22, 27, 17, 16, 26)}
_PICO_GPIOS = range(15, 6, -1)

# An example of each option that is not among a driver's settings, and what to say about it.
_OPTIONS: dict[str, tuple[object, str]] = {
    "curve": ("cie", 'brightness as the eye sees it, or "linear"'),
    "detect_strings": (True, "for a board with unused sinks; blinks once at start-up"),
    "soft_start_us": (5000, "the lit time that the driver allows for soft start"),
    "renew_after": ("600 s", "the time without a fault after which retries is renewed"),
    "lock_ms": (1000, "the wait for the PLL before analog dimming begins"),
    "rfset": ("499k", "FSET to ground, which analog dimming needs"),
}


def template(chip: str, platform: str) -> str:
    facts, model = design_module(chip).CHIP, model_class(chip)
    leds, supply = facts.example["leds"], facts.example["supply"]
    lines = [
        f"# A {facts.part_number} ({facts.summary}). Change the examples to match your board.",
        _entry("format", FORMAT),
        _entry("chip", chip),
        _entry("platform", platform, _either(list(PLATFORMS))),
        _entry("# start", "last", 'the light at boot: "off", "last", or one such as "40%"'),
        "",
    ]
    options, keys = _examples(chip), design_module(chip).PARTS
    if facts.dimming:
        names, method = list(facts.dimming), next(iter(facts.dimming.values()))
        span = f"{show(method.min_hz, 'Hz')} to {show(method.max_hz, 'Hz')}"
        lines.append(_entry("frequency", "auto", f"or a fixed one: {span}"))
        fastest = show(method.max_hz, "Hz")
        lines.append(_entry("# max_frequency", fastest, 'for "auto"; 3.2 kHz at most if left out'))
        if len(names) > 1:
            lines.append(_entry("# dimming", names[0], _either(names)))
    lines += [_entry(f"# {name}", *options[name]) for name in options if name not in keys]

    lines += ["", "# GPIO numbers. Leave out a pin that the board ties to a rail."]
    if platform == "linux" and facts.dimming:
        lines.append("# The pin that dims needs hardware PWM: GPIO12, 13, 18 or 19.")
    lines.append("[pins]")
    for pin, gpio in zip(model.pins, _GPIOS.get(platform, _PICO_GPIOS), strict=False):
        lines.append(_entry(pin.name, gpio, f"{pin.label}: {pin.role}"))

    lines += [
        "",
        "[leds]",
        _entry("strings", leds["strings"], f"in parallel, up to {facts.sinks}"),
        _entry("series", leds["series"], "LEDs in each string"),
        _entry("vf_min", "3.0 V", "one LED's forward voltage, at its lowest"),
        _entry("vf_max", "3.4 V", "and at its highest"),
        _entry("current", leds["current"], "in one string, at full brightness"),
        "",
        "[supply]",
        _entry("min", supply["min"]),
        _entry("max", supply["max"]),
    ]
    if facts.boosts:
        lines.append(_entry("# chip", "5 V", "if the chip has a rail apart from the inductor's"))
    lines += [
        "",
        "# What is fitted. `backlit design` checks these, and chooses the rest.",
        "[parts]",
    ]
    for name, value in facts.example.get("parts", {}).items():
        lines.append(_entry(name, value, keys[name].description))
    for name in sorted(options.keys() & keys.keys()):
        lines.append(_entry(f"# {name}", *options[name]))
    lines += [
        "",
        "# What `backlit design` assumes.",
        "[design]",
        _entry("ambient", "40 C", "the hottest air around the chip"),
        _entry("# resistor_tolerance", "1%"),
    ]
    return "\n".join(lines) + "\n"


def _examples(chip: str) -> dict[str, tuple[object, str]]:
    """A value and a comment for each option. A setting gives its default and its first sentence."""
    driver, examples = driver_class(chip), {}
    for name, default in option_defaults(driver).items():
        if name in _OPTIONS:
            examples[name] = _OPTIONS[name]
        elif name in driver.SETTINGS.keys() - {"frequency", "dimming"} and default is not None:
            words = " ".join((getattr(driver, name).__doc__ or "").split())
            examples[name] = default, (words[:1].lower() + words[1:]).split(". ")[0].rstrip(".")
    return examples


def _entry(key: str, value: object, comment: str = "") -> str:
    line = f"{key} = {json.dumps(value)}"
    return f"{line:28}  # {comment}" if comment else line


def _either(words: list[str]) -> str:
    quoted = [f'"{word}"' for word in words]
    return f"{', '.join(quoted[:-1])} or {quoted[-1]}"
