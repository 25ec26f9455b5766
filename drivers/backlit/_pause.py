"""`paused()`: the chip goes off in order, and comes back as it was."""

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from ._light import Light


class Pause:
    """A fade stands still meanwhile. Requests are kept, and take effect on the way out."""

    def __init__(self, light: "Light") -> None:
        self._light = light

    def __enter__(self) -> None:
        light = self._light
        with light._request:
            if light._fade:
                light._fade.freeze()
            light._follow_clock()
            light._switch_off()
            light._pauses += 1

    def __exit__(self, error: object, _value: object, _traceback: object) -> None:
        light = self._light
        light._pauses -= 1
        if error is KeyboardInterrupt:
            light._abort()
        elif light._open:
            with light._request:
                light._refresh()
