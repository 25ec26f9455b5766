"""The wires between GPIOs and chips. A chip's inputs have pull-downs, its fault pin a pull-up.

A chip's option `invert` puts an inverting stage in some of its wires. Levels here are the GPIOs'.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from backlit_host._virtual.chip import WiredChip
from backlit_host._virtual.clock import FOREVER, Clock, Output, Reach, inverse


class VirtualBoard(Clock):
    """Any value can name a GPIO. Pins may share one, whether of one chip or of several."""

    def __init__(self) -> None:
        super().__init__()
        self.inputs: dict[Any, Reach] = {}  # by GPIO, as are the next three
        self.fault_lines: dict[Any, list[WiredChip]] = {}
        self.watchers: dict[Any, Callable[[bool], None]] = {}  # get a fault line's new level
        self.inverted: set[Any] = set()  # GPIOs, each of which has a pull-up
        self._attached: dict[Any, Output] = {}

    def fit(self, name: str, gpios: Mapping[str, Any], options: dict[str, Any]) -> WiredChip:
        """Add a chip, as if it had been there since time 0."""
        chip = WiredChip(name, options)
        self.wire(chip, gpios)
        return chip

    def wire(self, chip: WiredChip, gpios: Mapping[str, Any], **options: Any) -> None:
        """Wire a chip's pins to these GPIOs, and tie its other inputs to their rails."""
        for pin in gpios.keys() - chip.pins:
            raise ValueError(f"the chip has no pin {pin!r}, only {', '.join(chip.pins)}")
        if chip not in self.chips:
            self.chips.append(chip)
        model, chip.gpios = chip.model, dict(gpios)
        names = (options | chip.options).get("invert", ())
        chip.inverted = {names} if isinstance(names, str) else set(names)
        tied = [pin for pin in model.inputs() if pin not in gpios]
        chip.straps = {pin: model.strap(pin, **chip.options | options) for pin in tied}
        for level in 0, 1:
            mask = chip.mask(*(pin for pin in tied if chip.straps[pin] == level))
            chip.drive(mask, level, model.time)
        self.inputs, self.fault_lines, self.inverted = {}, {}, set()
        for each in self.chips:
            for pin, gpio in each.gpios.items():
                if pin in each.inverted:
                    self.inverted.add(gpio)
                if pin == each.model.fault_pin:
                    self.fault_lines.setdefault(gpio, []).append(each)
                    each.on_fault_pin = partial(self._fault_pin_moved, each, gpio)
                else:
                    self.inputs.setdefault(gpio, defaultdict(int))[each] |= each.mask(pin)
        self._route()

    def write(self, gpio: Any, level: object) -> None:
        """Hold a GPIO at a level."""
        if self._attached.pop(gpio, None):
            self._route()
        self._drive(gpio, bool(level) != (gpio in self.inverted))

    def release(self, gpio: Any) -> None:
        """Leave a GPIO to the board's pull resistor."""
        self.write(gpio, gpio in self.inverted)

    def attach(self, gpio: Any, output: Output) -> None:
        """Give a GPIO to an output. Do it again if anything but `step` changes `output.high`."""
        output = inverse(output) if gpio in self.inverted else output
        if self._attached.get(gpio) != output:
            self._attached[gpio] = output
            self._route()
        self._drive(gpio, output.high)

    def read(self, gpio: Any) -> bool:
        """The level on a wire. Any one chip can pull a fault line low."""
        if gpio in self.fault_lines:
            high = all(chip.state & chip.fault_mask for chip in self.fault_lines[gpio])
        else:
            high = any(chip.state & mask for chip, mask in self.inputs.get(gpio, {}).items())
        return high != (gpio in self.inverted)

    def fault_lines_rest_until(self) -> int:
        """If the program changes nothing, no fault line moves before this time."""
        if not self.fault_lines:
            return FOREVER
        soonest = self.deadline
        for output, reach in self.outputs.items():
            if not all(chip.model.quiet for chip in reach) and (due := output.due) is not None:
                soonest = min(soonest, due)
        return soonest

    def _drive(self, gpio: Any, level: object) -> None:
        for chip, mask in self.inputs.get(gpio, {}).items():
            chip.drive(mask, level, self.now)
            chip.follow_fault_pin()

    def _route(self) -> None:
        self.outputs = {}
        for gpio, output in self._attached.items():
            for chip, mask in self.inputs.get(gpio, {}).items():
                self.outputs.setdefault(output, defaultdict(int))[chip] |= mask

    def _fault_pin_moved(self, chip: WiredChip, gpio: Any) -> None:
        others = (other for other in self.fault_lines.get(gpio, ()) if other is not chip)
        if gpio in self.watchers and all(other.state & other.fault_mask for other in others):
            self.watchers[gpio](self.read(gpio))
