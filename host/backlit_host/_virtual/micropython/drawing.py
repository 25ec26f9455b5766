"""MicroPython's `framebuf` and `neopixel`. They take their time, and draw nothing."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, ClassVar

from backlit_host._virtual.buses import as_bytes
from backlit_host._virtual.cpu import BUILTIN_TIME
from backlit_host._virtual.modules import integer
from backlit_host._virtual.pico import Pico
from backlit_host.trace import NS

_FORMATS = {"MONO_VLSB": 0, "RGB565": 1, "GS4_HMSB": 2, "MONO_HLSB": 3, "MONO_HMSB": 4}
_FORMATS |= {"GS2_HMSB": 5, "GS8": 6, "MVLSB": 0}
_BITS = (1, 16, 4, 1, 1, 2, 8)  # of a pixel, by format
_PIXEL_TIME = 60 * NS  # a guess
_LED_BIT_TIME = 1250 * NS


def _drawing(fewest: int, most: int, pixels: Callable[..., int]) -> Any:
    """A method that takes only whole numbers, from which `pixels` tells its work."""

    def draw(self: "FrameBuffer", *numbers: Any) -> None:
        if not fewest <= len(numbers) <= most:
            raise TypeError(f"function takes {fewest + 1} positional arguments")
        self._paint(pixels(*map(integer, numbers)))

    return draw


class FrameBuffer:
    """Programs subclass it, and have taken the plain names."""

    _framebuf_pico: ClassVar[Pico]
    _framebuf_area = 0

    def __init__(self, buffer: Any, width: int, height: int, format: int, stride: int = 0) -> None:
        if integer(format) not in _FORMATS.values():
            raise ValueError("invalid format")
        area = integer(width) * integer(height)
        if min(width, height) < 1 or area * _BITS[format] // 8 > len(as_bytes(buffer)):
            raise ValueError("the buffer is too small")
        self._framebuf_area = area

    fill = _drawing(1, 1, lambda *_: 1 << 32)
    scroll = _drawing(2, 2, lambda *_: 1 << 32)
    fill_rect = _drawing(5, 5, lambda x, y, w, h, c: w * h)
    rect = _drawing(5, 6, lambda x, y, w, h, c, filled=0: w * h if filled else 2 * (w + h))
    hline = vline = _drawing(4, 4, lambda x, y, length, c: length)
    line = _drawing(5, 5, lambda x, y, x2, y2, c: abs(x2 - x) + abs(y2 - y))
    ellipse = _drawing(5, 7, lambda x, y, a, b, c, filled=0, _=0: 3 * (a * b if filled else a + b))

    def pixel(self, x: int, y: int, *colour: int) -> int | None:
        self._paint(len([integer(each) for each in (x, y, *colour)]))
        if colour:
            return None
        self._framebuf_pico.surroundings.guess("framebuf draws nothing, so every pixel reads 0.")
        return 0

    def text(self, text: str, *numbers: int) -> None:
        if not isinstance(text, str | bytes):
            raise TypeError(f"can't convert '{type(text).__name__}' object to str implicitly")
        _drawing(2, 3, lambda *_: 64 * len(text))(self, *numbers)

    def poly(self, x: int, y: int, corners: Any, colour: int, filled: bool = False) -> None:
        self._paint(64 * len(corners))

    def blit(self, source: Any, x: int, y: int, key: int = -1, palette: Any = None) -> None:
        own = isinstance(source, FrameBuffer)
        self._paint(source._framebuf_area if own else source[1] * source[2])

    def _paint(self, pixels: int) -> None:
        pixels = max(0, min(pixels, self._framebuf_area))
        self._framebuf_pico.cpu.wait(BUILTIN_TIME + pixels * _PIXEL_TIME)


class NeoPixel:
    ORDER = (1, 0, 2, 3)
    _pico: ClassVar[Pico]

    def __init__(self, pin: Any, n: int, bpp: int = 3, timing: Any = 1) -> None:
        self.pin, self.n, self.bpp = pin, n, bpp
        self._colours = [(0,) * bpp] * n
        pin.init(pin.OUT)

    def __len__(self) -> int:
        return self.n

    def __getitem__(self, index: int) -> tuple[int, ...]:
        return self._colours[index]

    def __setitem__(self, index: int, colour: Any) -> None:
        self._colours[index] = tuple(colour)

    def fill(self, colour: Any) -> None:
        self._colours = [tuple(colour)] * self.n

    def write(self) -> None:
        if self.pin._gpio in self._pico.board.inputs:
            self._pico.cpu.refuse("a NeoPixel's edges are not simulated: add --firmware")
        self._pico.cpu.spend(self.n * self.bpp * 8 * _LED_BIT_TIME)


def drawing_modules(pico: Pico) -> dict[str, Any]:
    canvas = type("FrameBuffer", (FrameBuffer,), {"_framebuf_pico": pico})
    return {
        "framebuf": SimpleNamespace(
            FrameBuffer=canvas,
            FrameBuffer1=lambda buffer, width, height, *_: canvas(buffer, width, height, 0),
            **_FORMATS,
        ),
        "neopixel": SimpleNamespace(NeoPixel=type("NeoPixel", (NeoPixel,), {"_pico": pico})),
    }
