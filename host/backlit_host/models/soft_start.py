"""How far a chip's soft start has come. Models and rules share these readings."""

from backlit_host.trace.trains import Train, greater

Table = tuple[bool, ...]  # one entry for each state of the inputs


class TimedStart:
    """A soft start that needs `length` of powered time, and is lost to a fourth pulse before then.

    It runs once, until the inputs reach a state that `rearms` it.
    """

    PULSES = 4

    def __init__(self, length: int, powered: Table, pulsing: Table, rearms: Table) -> None:
        self.length, self.powered, self.pulsing, self.rearms = length, powered, pulsing, rearms
        self.elapsed = length
        self.pulses = self.PULSES
        self._since = 0

    def begin(self, time: int, state: int, cold: bool) -> None:
        if cold or self.rearms[state]:
            self.elapsed, self.pulses, self._since = 0, int(self.pulsing[state]), time

    def edge(self, time: int, old: int, new: int) -> bool:
        """Follow an edge. True if it begins the fourth pulse, with `elapsed` as it then stands."""
        if self.rearms[new]:
            self.elapsed = self.pulses = 0
        elif self.pulses < self.PULSES:
            if self.powered[old]:
                self.elapsed += time - self._since
            self._since = time
            if self.pulsing[new] and not self.pulsing[old]:
                self.pulses += 1
                return self.pulses == self.PULSES
        return False

    def ends(self, state: int) -> float:
        """When it will be over if the inputs stay as they are."""
        if self.pulses == self.PULSES or self.elapsed >= self.length:
            return float("-inf")
        return self._since + self.length - self.elapsed if self.powered[state] else float("inf")

    def span(self, train: Train) -> int:
        counts = self.pulsing[train.upper] and not self.pulsing[train.lower]
        if self.pulses < self.PULSES and counts and not self.rearms[train.lower]:
            return 0
        return train.cycles

    def skip(self, train: Train) -> None:
        if self.pulses < self.PULSES and not self.rearms[train.lower]:
            self.elapsed += self.powered[train.upper] * train.total(train.high)
            self.elapsed += self.powered[train.lower] * train.total(train.low)
        self._since = train.end


class PulsedStart:
    """A soft start that advances only while the LEDs are lit, less `toll` at each lighting."""

    def __init__(self, length: int, toll: int) -> None:
        self.length, self.toll = length, toll
        self.left = 0
        self.pulses = 0  # those that advanced it
        self.lit_at = 0

    def arm(self) -> None:
        self.left, self.pulses = self.length, 0

    def darken(self, time: int) -> None:
        gain = time - self.lit_at - self.toll
        if gain > 0:
            self.left = max(0, self.left - gain)
            self.pulses += 1

    def ends(self, lit: bool) -> float:
        """When it will be over if the inputs stay as they are."""
        if not self.left:
            return float("-inf")
        return self.lit_at + self.toll + self.left if lit else float("inf")

    def span(self, train: Train) -> int:
        """Cycles of a train that lights the LEDs, up to the one that ends the soft start."""
        if not self.left:
            return train.cycles
        return train.within(greater(train.high - self.toll, 0), self.left)

    def skip(self, train: Train) -> None:
        if self.left:
            self.left -= train.total(greater(train.high - self.toll, 0))
            self.pulses += train.total(train.high > self.toll)
        self.lit_at = train.end
