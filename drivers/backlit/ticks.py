"""Sums on millisecond ticks, for the drivers and the agent."""

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from ._types import Clock

        __all__: list[str] = []


def since(clock: "Clock", ticks_ms: int) -> int:
    """Milliseconds; a great many where the ticks wrapped while nobody looked."""
    elapsed = clock.ticks_diff(clock.ticks_ms(), ticks_ms)
    return elapsed if elapsed >= 0 else 1 << 29


def sooner(one: "int | None", other: "int | None") -> "int | None":
    """Of two waits, where None is for ever."""
    return one if other is None or (one is not None and one < other) else other
