"""What the models of all chips have in common."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

from backlit_host.models._faults import NEVER, Fault
from backlit_host.models.facts import ChipFacts, FaultFacts
from backlit_host.models.history import History, Knot
from backlit_host.trace import SECOND
from backlit_host.trace.edges import EdgeReader
from backlit_host.trace.trains import BLINK, LONGEST_CYCLE, Each, Train, alike, lesser, steady


def is_cycle(period: Each, previous: Each) -> Each:
    """Whether the time between two lightings is a cycle of PWM, and not a pause."""
    return (period <= LONGEST_CYCLE) | (alike(period, previous) & (period < BLINK))


class ChipModel(ChipFacts, EdgeReader):
    """A chip that sees only its pins. Times are picoseconds, as in a trace.

    An input missing from `pins` is taken as strapped. A chip that is enabled at `start` is taken to
    be past its soft start, unless `cold_start` says that its supply came up just then.
    """

    _LED_CURRENT: ClassVar[float] = 0.020
    # For each state of the inputs:
    _POWERED: ClassVar[tuple[bool, ...]]
    _LIT: ClassVar[tuple[bool, ...]]
    _RESETS: ClassVar[tuple[bool, ...]]  # clears latched faults

    def __init__(
        self,
        pins: Sequence[str],
        initial: int = 0,
        start: int = 0,
        *,
        history: bool = False,
        cold_start: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(self.inputs(), pins, initial, lambda pin: self.strap(pin, **options))
        self.time = start
        amps = options.get("led_current")
        self.led_current: float = self._LED_CURRENT if amps is None else amps
        if not 0 < self.led_current < math.inf:
            raise ValueError(f"led_current must be above 0 A, not {self.led_current!r}")
        self.history: History | None = None
        self._sinks, self._fitted = self.used_sinks(**options), self.fitted_strings(**options)
        self._joined = self._sinks // self._fitted  # sinks in each string
        self._assumed = self.assumed(**options)
        self._faults: dict[tuple[str, int | None], Fault] = {}
        self._analog_volts: float | None = None
        self._dac_resistors: Sequence[float] | None = None
        self._gain = 1.0  # from the analog input
        self._shares: list[tuple[float, ...]] = []  # each string's output when lit, by state
        self._peaks: list[float] = []  # their means
        self._due: float = NEVER  # when something next changes with no edge
        self._light = 0.0  # given so far, in picoseconds of full output
        self._level = 0.0
        self._lit = self._LIT[self._state]
        self._lit_state = self._state  # the last state that lit the LEDs
        self._rose: int | None = None
        self._fell = start
        self._light_at_fall = 0.0
        self._periods = (BLINK, BLINK)  # the last two times between lightings
        self._cycle = 0  # the last of them, if it was a cycle of PWM
        self._duty = 0.0
        self._power_up(cold_start, options)
        self._weigh_strings()
        self._settle()
        if history:
            self.begin_history()

    def begin_history(self) -> History:
        """Keep a new `history`, from now on."""
        self.history = history = History(self.state, self._knot)
        self._settle()
        return history

    # The light

    @property
    def output(self) -> float:
        """The share of full current over the fitted strings, with PWM averaged out."""
        return self._drive() * self._peaks[self._lit_state]

    @property
    def strings(self) -> tuple[float, ...]:
        """Each fitted string's share of full current."""
        drive = self._drive()
        return tuple(drive * share for share in self._shares[self._lit_state])

    @property
    def current(self) -> float:
        """Typical amps in one healthy string."""
        return max(self.strings) * self.led_current

    @property
    def charge(self) -> float:
        """All the light given so far, in seconds of full output."""
        return self._light / SECOND

    @property
    def soft_start_done(self) -> bool:
        return self.time >= self._soft_start_ends()

    @property
    def state(self) -> str:
        """One of off, soft_start, on and fault."""
        if not self._POWERED[self._state]:
            return "off"
        if any(fault.detected for fault in self._faults.values()):
            return "fault"
        return "on" if self.soft_start_done else "soft_start"

    @property
    def analog_volts(self) -> float | None:
        """The voltage of a DAC on the analog dimming input; None where none is fitted."""
        return self._analog_volts

    @analog_volts.setter
    def analog_volts(self, volts: float | None) -> None:
        if volts is not None and not math.isfinite(volts):
            raise ValueError(f"analog_volts must be a voltage or None, not {volts!r}")
        self._gain = 1.0 if volts is None else max(0.0, self._analog_gain(volts))
        self._analog_volts = volts
        self._weigh_strings()
        self._settle()

    def fit_dac(self, resistors: Sequence[float] | None = None) -> None:
        """Say how the DAC is wired: by the ohms from the chip's pin to it and to ground, or else as
        in the datasheet. A network on ISET also sets `led_current`, which it gives at 0 V.
        """
        self._dac_resistors = resistors
        if self._analog_gain(0) > self._analog_gain(0.1):
            self.led_current *= self._analog_gain(0)

    def advance(self, time: int) -> None:
        """Let time pass with no edge."""
        if time < self.time:
            raise ValueError(f"time cannot go back from {self.time} ps to {time} ps")
        while self._due <= time:
            due = int(self._due)
            self._light += self._level * (due - self.time)
            self.time = due
            self._settle()
        self._light += self._level * (time - self.time)
        self.time = time

    # Faults

    def inject(self, name: str, string: int | None = None) -> None:
        """Cause a fault now. One that strikes a single string takes its number (default 1)."""
        facts = self._facts(name)
        if facts.per_string:
            string = 1 if string is None else string
            if string not in range(1, self._fitted + 1):
                raise ValueError(f"no string {string!r}: choose from 1 to {self._fitted}")
        elif string is not None:
            raise ValueError(f"{name} strikes the whole chip: leave out the string")
        self._faults.setdefault((name, string), Fault(facts, string)).present = True
        self._weigh_strings()
        self._settle()

    def heal(self, name: str | None = None) -> None:
        """Remove the cause of one fault, or of all. A latch stays set until the chip is reset."""
        if name is not None:
            self._facts(name)
        for key, fault in list(self._faults.items()):
            if fault.present and name in (None, key[0]):
                fault.present = False
                if not (fault.detected and fault.facts.latched):
                    del self._faults[key]
        self._weigh_strings()
        self._settle()

    @property
    def fault_level(self) -> int:
        """The fault pin: 1 while released, 0 while pulled low."""
        if not self._faults:
            return 1
        flagged = any(fault.detected and fault.facts.flagged for fault in self._faults.values())
        return int(not (flagged and self.time >= self._flag_from()))

    @property
    def deadline(self) -> int | None:
        """The next time at which `fault_level` may change with no edge."""
        if not self._faults:
            return None
        times = (
            self._flag_from() if fault.detected else fault.due
            for fault in self._faults.values()
            if fault.facts.flagged
        )
        return min((int(time) for time in times if self.time < time < NEVER), default=None)

    @property
    def quiet(self) -> bool:
        """True if `fault_level` cannot change, however the dimming pin goes on pulsing."""
        return not any(fault.facts.flagged for fault in self._faults.values()) or self._flag_rests()

    def _watch_faults(self) -> float:
        """Bring latches and timers up to date, and say when the next timer runs out."""
        due, changed = NEVER, False
        for key, fault in list(self._faults.items()):
            detected = fault.detected
            if self._RESETS[self._state]:
                fault.reset()
                if not fault.present:
                    del self._faults[key]
            else:
                fault.watch(self.time, self._senses)
            changed |= detected != fault.detected
            due = min(due, fault.due)
        if changed:
            self._weigh_strings()
        return due

    def _weigh_strings(self) -> None:
        strings, faults = range(1, self._fitted + 1), self._faults.values()
        health = [self._gain * all(fault.spares(n) for fault in faults) for n in strings]
        states = range(1 << len(self.inputs()))
        self._shares = [
            tuple(health[n - 1] * self._selects(state, n) for n in strings) for state in states
        ]
        self._peaks = [sum(shares) / self._fitted for shares in self._shares]

    # Edges

    _wait = advance

    def _edge(self, time: int, state: int) -> None:
        if self.time <= time < self._due:
            self._light += self._level * (time - self.time)
            self.time = time
        else:
            self.advance(time)
        old, self._state = self._state, state
        if self._POWERED[old] and not (self._lit or self._POWERED[state]):
            self._cycle = 0  # switched off between two pulses: the dimming has ended
            if self.history and self._light != self._light_at_fall:
                self.history._add_knot()  # or a PLL's last light would be spread over the dark
        self._react(old, state)
        self._settle()

    def _switch(self, lit: bool) -> None:
        """The LEDs have just been lit, or darkened."""
        time, rose, history = self.time, self._rose, self.history
        self._lit = lit
        if not lit:
            self._fell, self._light_at_fall = time, self._light
            return
        self._cycle = 0
        if rose is not None and time > rose:
            period, (previous, earlier) = time - rose, self._periods
            self._periods = (period, previous)
            if period <= LONGEST_CYCLE or is_cycle(period, previous):
                self._cycle, self._duty = period, (self._fell - rose) / period
                if history and steady(period, previous, earlier) and self._chops(self._duty):
                    history._add_flicker(rose, min(period, previous, earlier))
        if history:
            history._add_knot()
        self._rose = time

    def _settle(self) -> None:
        """Work out the light and the next timer, after anything has changed."""
        due = self._watch_faults() if self._faults else NEVER
        before = self._level
        self._level, self._due = self._shine()
        if due < self._due:
            self._due = due
        if history := self.history:
            history._add_state(self.time, self.state)
            if self.time < (ends := self._soft_start_ends()) < self._due:
                self._due = ends
            moved = self._level != before and self.time not in (self._rose, self._fell)
            if moved and not self._pulsing():
                history._add_knot()

    def _knot(self) -> Knot:
        is_dark = self._light == self._light_at_fall
        return self.time, self._fell if is_dark else self.time, self._light

    def _pulsing(self) -> bool:
        edge = self._rose if self._lit else self._fell
        return bool(self._cycle) and edge is not None and self.time - edge <= self._cycle

    def _drive(self) -> float:
        """The share of the time for which the LEDs are lit."""
        return self._duty if self._pulsing() else float(self._lit)

    # Trains

    def _blinks(self, train: Train) -> bool:
        return self._LIT[train.upper] and not self._LIT[train.lower]

    def _span(self, train: Train) -> int:
        lower, upper, history = train.lower, train.upper, self.history
        if self._POWERED[upper]:
            for fault in self._faults.values():
                waits = fault.facts.per_string and not self._LIT[upper]
                if not (fault.detected or waits) or self._RESETS[lower]:
                    return 0
        span = train.cycles
        if history and self._POWERED[upper]:
            if self._LIT[lower] and self._peaks[lower] != self._peaks[upper]:
                return 0
            if self._POWERED[lower]:
                span = train.leading(is_cycle(train.period, train.back(1).period))
            else:
                span = train.leading(train.period <= LONGEST_CYCLE)
        return span and min(span, self._chip_span(train))

    def _skip(self, train: Train) -> None:
        if self.history and self._blinks(train):
            self.history._add_knot()
        each = self._chip_skip(train)
        self._light += train.total(each)
        self.time = train.end
        if self._blinks(train):
            if self.history:
                self.history._add_train(train, self._lit_time(train), each, self._light)
            self._skip_cycles(train)
        self._level = self._shine()[0]  # so that the history sees no jump
        self._settle()

    def _skip_cycles(self, train: Train, lag: int = 0) -> None:
        """As `_switch` for each cycle, where the LEDs go dark `lag` after each fall."""
        period, previous = train.period, train.back(1).period
        lit = train.high + lag if lag else train.high
        if self.history:
            earlier = train.back(2).period
            counts = steady(period, previous, earlier) & self._chops(lit / period)
            slowest = lesser(lesser(period, previous), earlier) * counts
            if train.sampled:
                n = slowest.argmax()
                self.history._add_flicker(int(train.rise[n]), int(slowest[n]))
            else:
                self.history._add_flicker(train.rise, slowest)
        self._periods = last, before = train.last(period), train.last(previous)
        self._cycle = last if is_cycle(last, before) else 0
        self._duty = train.last(lit) / last
        self._rose, self._fell = train.end, train.end - last + train.last(lit)
        self._light_at_fall = self._light

    # What a chip adds

    def _power_up(self, cold: bool, options: dict[str, Any]) -> None:
        """Set up the chip's own state at the start of the trace."""

    def _react(self, old: int, new: int) -> None:
        """Follow an edge."""
        if lit := self._LIT[new]:
            self._lit_state = new
        if lit != self._lit:
            self._switch(lit)

    def _shine(self) -> tuple[float, float]:
        """The output at this instant, and when it next changes with no edge."""
        return self._peaks[self._state] if self._lit else 0.0, NEVER

    def _chip_span(self, train: Train) -> int:
        return train.cycles

    def _chip_skip(self, train: Train) -> Each:
        """As `_react` for each cycle; returns the light that each gives."""
        light = train.high * (self._peaks[train.upper] * self._LIT[train.upper])
        if self._LIT[train.lower]:
            light = light + train.low * self._peaks[train.lower]
        return light

    def _lit_time(self, train: Train) -> Each:
        """For how much of each cycle the LEDs give that light."""
        return train.high

    def _soft_start_ends(self) -> float:
        return -NEVER if self._POWERED[self._state] else NEVER

    def _selects(self, state: int, string: int) -> float:
        """The share of a string's sinks that are switched on."""
        return 1.0

    def _chops(self, duty: Each) -> Each:
        """Whether PWM of this duty modulates the light."""
        return True

    def _analog_gain(self, volts: float) -> float:
        raise ValueError(f"the {self.name.upper()} has no input for a dimming voltage")

    def _iset_gain(self, gain: float, network: Sequence[float], volts: float) -> float:
        """As `_analog_gain`, where a sink takes `gain` volts over the ohms on ISET."""
        to_dac, to_ground = self._dac_resistors or network
        sink = gain / to_ground + gain / to_dac * (1 - volts / self._assumed["iset_volts"])
        return sink * self._joined / self.led_current

    def _senses(self, facts: FaultFacts) -> tuple[float, float]:
        """From when the chip senses a fault with its pins as they are, and its timer's rate."""
        senses = self._lit if facts.per_string else self._POWERED[self._state]
        return self.time if senses else NEVER, 1.0

    def _flag_from(self) -> float:
        """From when the fault pin can be pulled low, with the inputs as they are."""
        return NEVER

    def _flag_rests(self) -> bool:
        """As `quiet`, given that there is a fault of a kind that shows on the pin."""
        return False
