"""The fast path of `level` as machine code, which takes two thirds of the bytecode's time."""

from .._light import Light

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

        import micropython


@micropython.viper  # which takes no annotations but its own
def _set_level(light, level):  # type: ignore[no-untyped-def]
    fast = light._fast
    lowest, highest, write, _ = fast
    if level.__class__ is lowest.__class__ and level >= lowest and level <= highest:
        write(level)
        fast[3] = level
    else:
        light._change(level)


def speed_up(driver: "Any") -> None:
    """On the driver's own class, the property is also found with no search through its bases."""
    if getattr(driver, "level", None) is Light.level:
        driver.level = driver.level.setter(_set_level)
