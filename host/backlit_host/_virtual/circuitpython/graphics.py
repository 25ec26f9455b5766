"""What a CircuitPython program puts on a display. None of it is drawn."""

import struct
from collections.abc import Callable, Iterator
from enum import Enum
from types import SimpleNamespace
from typing import Any, NamedTuple

from backlit_host._virtual.modules import integer

Colorspace = Enum(
    "Colorspace",
    "RGB888 RGB565 RGB565_SWAPPED RGB555 RGB555_SWAPPED BGR565 BGR565_SWAPPED BGR555 "
    "BGR555_SWAPPED L8",
)
_FONT_WIDTH, _FONT_HEIGHT = 6, 12
_PAINTERS = (
    "alphablend arrayblit blit boundary_fill dither draw_circle draw_line draw_polygon fill_region "
    "readinto replace_color rotozoom"
)


class _Grid:
    """Whole numbers, by (x, y) or by their place."""

    def __init__(self, width: int, height: int, value: int = 0) -> None:
        self._size, self._rest = (integer(width), integer(height)), value
        self._values: dict[int, int] = {}

    width = property(lambda self: self._size[0])
    height = property(lambda self: self._size[1])

    def __getitem__(self, index: Any) -> int:
        return self._values.get(self._place(index), self._rest)

    def __setitem__(self, index: Any, value: int) -> None:
        self._values[self._place(index)] = integer(value)

    def _place(self, index: Any) -> int:
        width, height = self._size
        y, x = index[::-1] if isinstance(index, tuple | list) else divmod(index, max(1, width))
        if not (0 <= integer(x) < width and 0 <= integer(y) < height):
            raise IndexError("pixel coordinates out of bounds")
        return y * width + x


class Bitmap(_Grid):
    def __init__(self, width: int, height: int, value_count: int) -> None:
        super().__init__(width, height)
        self.bits_per_value = next(n for n in (1, 2, 4, 8, 16, 32) if value_count <= 1 << n)

    def fill(self, value: int) -> None:
        self._rest, self._values = integer(value), {}

    def dirty(self, *_: Any, **__: Any) -> None:
        """Nothing is drawn."""

    blit = deinit = dirty


class ColorConverter:
    def __init__(self, *, input_colorspace: Any = None, dither: bool = False) -> None:
        self.dither = dither
        self._transparent: set[int] = set()

    def convert(self, color: int) -> int:
        return color >> 8 & 0xF800 | color >> 5 & 0x7E0 | color >> 3 & 0x1F

    def make_transparent(self, color: int) -> None:
        self._transparent.add(color)

    def make_opaque(self, color: int) -> None:
        self._transparent.discard(color)


class Palette(ColorConverter):
    def __init__(self, color_count: int, *, dither: bool = False) -> None:
        super().__init__(dither=dither)
        self._colors = [0] * color_count

    def __len__(self) -> int:
        return len(self._colors)

    def __getitem__(self, index: int) -> int:
        return self._colors[index]

    def __setitem__(self, index: int, color: Any) -> None:
        self._colors[index] = color if isinstance(color, int) else int.from_bytes(bytes(color)[:3])

    def is_transparent(self, index: int) -> bool:
        return index in self._transparent


class TileGrid(_Grid):
    hidden = flip_x = flip_y = transpose_xy = False

    def __init__(
        self,
        bitmap: Any,
        *,
        pixel_shader: Any,
        width: int = 1,
        height: int = 1,
        tile_width: int = 0,
        tile_height: int = 0,
        default_tile: int = 0,
        x: int = 0,
        y: int = 0,
    ) -> None:
        _Grid.__init__(self, width, height, default_tile)
        vars(self).update(bitmap=bitmap, pixel_shader=pixel_shader, x=x, y=y)
        self._tile = tile_width or bitmap.width, tile_height or bitmap.height

    tile_width = property(lambda self: self._tile[0])
    tile_height = property(lambda self: self._tile[1])

    def contains(self, point: Any) -> bool:
        (width, height), place = self._size, vars(self)
        across, down = point[0] - place["x"], point[1] - place["y"]
        return bool(0 <= across < width * self._tile[0] and 0 <= down < height * self._tile[1])


def _kept(name: str, default: Any) -> Any:
    """A property, since libraries override these and still expect the firmware's own."""
    return property(
        lambda self: vars(self).get(f"_group_{name}", default),
        lambda self, value: vars(self).update({f"_group_{name}": value}),
    )


class Group:
    x, y, scale, hidden = _kept("x", 0), _kept("y", 0), _kept("scale", 1), _kept("hidden", False)

    def __init__(self, *, scale: int = 1, x: int = 0, y: int = 0, max_size: int = 0) -> None:
        self._group_x, self._group_y, self._group_scale = x, y, scale
        self._layers: list[Any] = []

    def __len__(self) -> int:
        return len(self._layers)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._layers)

    def __getitem__(self, index: int) -> Any:
        return self._layers[index]

    def __setitem__(self, index: int, layer: Any) -> None:
        self._layers[index] = layer

    def __delitem__(self, index: int) -> None:
        del self._layers[index]

    def append(self, layer: Any) -> None:
        self._layers.append(layer)

    def insert(self, index: int, layer: Any) -> None:
        self._layers.insert(index, layer)

    def index(self, layer: Any) -> int:
        return self._layers.index(layer)

    def pop(self, i: int = -1) -> Any:
        return self._layers.pop(i)

    def remove(self, layer: Any) -> None:
        self._layers.remove(layer)

    def sort(self, **keywords: Any) -> None:
        self._layers.sort(**keywords)


class Glyph(NamedTuple):
    bitmap: Any
    tile_index: int
    width: int
    height: int
    dx: int
    dy: int
    shift_x: int
    shift_y: int


class BuiltinFont:
    bitmap = Bitmap(95 * _FONT_WIDTH, _FONT_HEIGHT, 2)

    def get_bounding_box(self) -> tuple[int, int]:
        return _FONT_WIDTH, _FONT_HEIGHT

    def get_glyph(self, codepoint: int) -> Glyph | None:
        if codepoint < 32:
            return None
        tile = min(codepoint - 32, 94)
        return Glyph(self.bitmap, tile, _FONT_WIDTH, _FONT_HEIGHT, 0, 0, _FONT_WIDTH, 0)


class _Shape:
    x = y = color_index = 0
    hidden = False
    location = property(
        lambda self: (self.x, self.y), lambda self, at: vars(self).update(x=at[0], y=at[1])
    )

    def __init__(self, **keywords: Any) -> None:
        vars(self).update(keywords)


def displayio_classes(open_file: Callable[..., Any]) -> dict[str, Any]:
    class OnDiskBitmap:
        def __init__(self, file: Any) -> None:
            header = (open_file(file, "rb") if isinstance(file, str) else file).read(30)
            if len(header) < 30 or header[:2] != b"BM":
                raise ValueError("Invalid BMP file")
            self.width, self.height, _, bits = struct.unpack_from("<iiHH", header, 18)
            self.pixel_shader = Palette(1 << bits) if bits <= 8 else ColorConverter()

    classes = Bitmap, ColorConverter, Colorspace, Group, OnDiskBitmap, Palette, TileGrid
    return {each.__name__: each for each in classes}


def graphics_modules() -> dict[str, Any]:
    shapes = {name: type(name, (_Shape,), {}) for name in ("Circle", "Polygon", "Rectangle")}
    return {
        "terminalio": SimpleNamespace(FONT=BuiltinFont()),
        "fontio": SimpleNamespace(Glyph=Glyph, BuiltinFont=BuiltinFont, FontProtocol=BuiltinFont),
        "vectorio": SimpleNamespace(**shapes),
        "bitmaptools": SimpleNamespace(**dict.fromkeys(_PAINTERS.split(), lambda *_, **__: None)),
    }
