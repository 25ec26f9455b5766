"""PWM chips that have more than one dimming method."""

from ._pwm import PwmLight

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from ._types import Mode


class ModalLight(PwmLight):
    SETTINGS = dict(PwmLight.SETTINGS, dimming=str)

    @property
    def dimming(self) -> str:
        """The dimming method. Changing it restarts a lit chip, and keeps the frequency."""
        return self._mode[0]

    @dimming.setter
    def dimming(self, dimming: str) -> None:
        self._switch(self._mode_for(dimming))

    def _switch(self, mode: "Mode") -> None:
        """Go to another method, or the same on another pin, by way of all pins low."""
        self._check()
        old = self._mode
        if mode != old:
            self._valid(self._hz, mode)
            level = self._down()
            try:
                self._rewire(mode)
            except BaseException:  # the new pin cannot do PWM, or Ctrl-C
                self._rewire(old)
                raise
            finally:
                self._set(level)

    def _rewire(self, mode: "Mode") -> None:
        for name in self._pins:
            if name in self._CONTROLS:
                self._backend.release(self._pins[name])
        self._mode = mode
        self._claim()

    if __debug__ and TYPE_CHECKING:

        def _mode_for(self, dimming: str) -> Mode:
            """Raises ValueError for a method that this chip, or this wiring, does not have."""
            raise NotImplementedError
