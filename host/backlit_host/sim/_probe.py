"""The `probe` command: with the light off, move one pin at a time and read every pad.

It takes no arguments, and never has two inputs of the chip active at once, so the LEDs stay dark.
docs/protocol.md has the reply.
"""

from backlit import BacklitError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    class Pads(Protocol):
        def driven(self, gpio: Any) -> "int | None":
            """The level that the driver gives a pad, or None for one that it only reads."""

        def read(self, gpio: Any) -> int: ...

        def take(self, gpio: Any, how: int) -> None:
            """Override the driver, in one of the five ways below."""

        def give_back(self, gpio: Any) -> None: ...


LOW, HIGH, PULL_DOWN, PULL_UP, FLOAT = range(5)

_FAULT_PINS = ("fault", "failflag")
_SETTLE_US = 200  # longer than any chip's shortest pulse, and than 100 k takes to charge a cable
_BETWEEN_US = 1100
_RESET_US = 10100  # the longest that any chip needs its inputs low


def probe(
    light: "Any", gpios: "dict[str, Any]", pads: "Pads", sleep_us: "Callable[[int], object]"
) -> str:
    if light.is_on or light.fading:
        raise BacklitError("probe needs the light off")
    names = {}  # by GPIO: pins that share one go by the first one's name
    for name in sorted(gpios, reverse=True):
        names[gpios[name]] = name
    driven = {gpio: pads.driven(gpio) for gpio in names}
    outputs = [gpio for gpio in names if driven[gpio] is not None]
    flags = [gpio for gpio in names if driven[gpio] is None]
    pins = getattr(light, "driver", light).PINS
    if len(outputs) < 2 or any(pin not in gpios and pin not in _FAULT_PINS for pin in pins):
        outputs = []  # with the others strapped, one input alone could light the LEDs

    def high_while(ways: "list[tuple[Any, int]]") -> str:
        try:
            for gpio, how in ways:
                pads.take(gpio, how)
            sleep_us(_SETTLE_US)
            return ",".join(names[gpio] for gpio in names if pads.read(gpio))
        finally:
            for gpio, _ in reversed(ways):
                pads.give_back(gpio)
            sleep_us(_BETWEEN_US)

    fields = [
        "pins=" + ",".join(names.values()),
        "idle=" + ",".join(names[gpio] for gpio in names if driven[gpio] != 0),
        "resting=" + high_while([]),
    ]
    for gpio in outputs:
        # The others only lean to their levels, so that a bridge shows and nothing fights it.
        ways = [(other, PULL_UP if driven[other] else PULL_DOWN) for other in outputs]
        ways = [way for way in ways if way[0] != gpio] + [(gpio, LOW if driven[gpio] else HIGH)]
        fields.append("move_" + names[gpio] + "=" + high_while(ways))
    for gpio in flags:
        fields.append("move_" + names[gpio] + "=" + high_while([(gpio, LOW)]))
    # A pad that was low and is let go rises only if something pulls it up.
    loose = flags + [gpio for gpio in outputs if not driven[gpio]]
    ways = [(gpio, LOW) for gpio in flags] + [(gpio, FLOAT) for gpio in loose]
    fields.append("released=" + high_while(ways))
    sleep_us(_RESET_US)
    return " ".join(fields)
