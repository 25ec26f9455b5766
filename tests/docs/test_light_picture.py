"""docs/light.svg is drawn from a simulated chip. Run this file to draw it again."""

import math
from pathlib import Path

from backlit_host.sim import Simulation

PICTURE = Path(__file__).parents[2] / "docs" / "light.svg"
LEFT, RIGHT, TOP, BOTTOM = 70, 700, 34, 204
LEVELS = [round(34 * (65100 / 34) ** (step / 150)) for step in range(150)] + [64500, 64800, 65100]


def x(share):
    return round(RIGHT + (RIGHT - LEFT) * math.log10(share) / 3.5, 1)


def y(hertz):
    return round(BOTTOM - (BOTTOM - TOP) * math.log10(hertz / 70) / math.log10(5000 / 70), 1)


def curve(frequency):
    light = (sim := Simulation("bd6142", frequency=frequency)).light
    light.on()
    sim.advance(0.1)
    points = {}
    for level in sorted(LEVELS):
        light.level = level
        points[x(light.actual_level / 65535)] = y(light.frequency)
    return " ".join(f"{across},{down}" for across, down in points.items())


def text(across, down, words, anchor="middle", colour="#444"):
    return f'<text x="{across}" y="{down}" text-anchor="{anchor}" fill="{colour}">{words}</text>'


def picture():
    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" width="730" height="250" font-size="13" '
        'font-family="sans-serif">',
        '<rect width="730" height="250" fill="#fff"/>',
        f'<path d="M{LEFT} {TOP}H{RIGHT}V{y(1250)}H{LEFT}z" fill="#e6f4ea"/>',
        f'<path d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}" fill="none" stroke="#888"/>',
        text(LEFT, 20, "A BD6142's PWM frequency at each level of light", "start", "#111"),
        text(LEFT + 8, TOP + 18, "flicker is low-risk (IEEE 1789)", "start", "#1e7a3c"),
        *(text(x(10.0**-n), BOTTOM + 18, f"{100 / 10**n:g} %") for n in range(4)),
        text((LEFT + RIGHT) / 2, BOTTOM + 38, "light, as a share of full current"),
        *(text(LEFT - 6, y(hz) + 4, f"{hz} Hz", "end") for hz in (100, 1250, 3200)),
        f'<polyline points="{curve(1000)}" fill="none" stroke="#888" stroke-width="2"/>',
        text(x(0.1), y(1000) + 18, "a fixed 1 kHz: 199:1"),
        f'<polyline points="{curve("auto")}" fill="none" stroke="#0b57d0" stroke-width="3"/>',
        text(x(0.0011), y(150), "auto: 1,927:1", "start", "#0b57d0"),
        "</svg>\n",
    ]
    return "\n".join(parts)


def test_the_picture_is_what_the_driver_does():
    assert PICTURE.read_text(encoding="utf-8") == picture()


if __name__ == "__main__":
    PICTURE.write_text(picture(), encoding="utf-8")
