"""What the kernel makes of a compiled overlay keeps the datasheets, and gives a good light."""

import random
import re
from itertools import pairwise

import pytest

from backlit_host.boardfile import loads
from backlit_host.recording.light import judge_light
from backlit_host.rules import check
from backlit_host.trace import MS, US
from pwm_bl import Kernel, applied, cells, needs_dtc, overlay

pytestmark = needs_dtc

BD6142 = "chip='bd6142'; pins={pwm=19, enable=23, fault=24}"
BD6590 = "chip='bd6590'; pins={pwmdrv=13, pwmpow=22, rstb=27, failflag=5}"
BD6586 = "chip='bd6586'; pins={pwm=18, en1=22, en2=27}"
BL9590 = "chip='bl9590'; pins={brt=12, shdn=23, ena=24}"
ANALOG = f"{BL9590}; dimming='analog'"

# Every chip and mode that is accepted, at the ends of its frequencies, and awkwardly wired.
SWITCHED = [
    f"{BD6142}; frequency='auto'",
    f"{BD6142}; frequency=100",
    f"{BD6142}; frequency=25000; invert=['pwm', 'enable']",
    f"{BD6142}; frequency='auto'; max_frequency=7300; min_level=9000; max_level=41000",
    f"{BD6142}; frequency=1700; unused_sinks='fault'; leds.strings=5; curve='linear'",
    f"{BD6590}; frequency='auto'; leds.strings=6",
    f"{BD6590}; frequency=100; invert=['rstb']",
    f"{BD6590}; frequency=25000; invert=['pwmdrv', 'pwmpow']",
    "chip='bd6590'; frequency=2300; pins={pwmdrv=18, pwmpow=22}; invert=['pwmdrv']",
    "chip='bd6590'; frequency=2300; pins={pwmdrv=18, rstb=22}",
    f"{BD6586}; frequency='auto'; max_frequency=10000; leds.strings=4",
    f"{BD6586}; frequency=1900; leds.strings=3; invert=['pwm', 'en1', 'en2']",
    f"{BD6586}; frequency=100",
    "chip='bd6586'; frequency=1700; leds.strings=2; pins={pwm=13, en1=22, en2=22}; invert=['en2']",
    "chip='bd6586'; frequency=1700; leds.strings=3; pins={pwm=13, en2=22}",
    f"{BL9590}; frequency='auto'",
    f"{BL9590}; frequency=100; invert=['brt', 'ena']",
    "chip='bl9590'; frequency=2000; pins={brt=19, shdn=23}; invert=['shdn']",
    f"{ANALOG}; rfset='430k'; frequency='auto'",
    f"{ANALOG}; rfset='250k'; frequency=500; invert=['brt', 'shdn', 'ena']",
    f"{ANALOG}; rfset='250k'; frequency=300; lock_ms=600",
    f"{ANALOG}; rfset='750k'; frequency=100",
]
# No one GPIO switches these off.
POWERED = [
    "chip='bd6142'; frequency=1700; pins={pwm=19}",
    "chip='bd6590'; frequency=1700; pins={pwmdrv=19}",
    f"{BD6586}; frequency=10000; leds.strings=2; invert=['en1']",
    "chip='bd6586'; frequency=4700; leds.strings=2; pins={pwm=13, en2=22}",
    "chip='bd6586'; frequency=4700; leds.strings=4; pins={pwm=13, en2=22}",
    "chip='bl9590'; frequency=1700; pins={brt=19, ena=23}",
]
UNDETECTED = f"{BD6590}; frequency=1700; leds.strings=4; detect_strings=false"
BOARDS = [*SWITCHED, *POWERED, UNDETECTED]
SHORTEST_LOW_NS = {"bd6142": 5000, "bd6590": 5000, "bd6586": 20_000, "bl9590": 50_000}


class Case:
    def __init__(self, folder, keys, model, *options):
        text = f"platform='linux'; {keys}".replace("; ", "\n")
        result = overlay(folder, text, "--pi", model, *options)
        assert result.exit_code == 0, result.output
        self.keys, self.model, self.source = keys, model, result.output
        self.board, self.nodes = loads(text), applied(folder, self.source)
        self.options = self.board.model_options() | {"cold_start": True}

    def boot(self, **keywords):
        return Kernel(self.nodes, self.board, self.model, **keywords)

    def findings(self, kernel):
        verdict = check(kernel.trace(), self.board.chip, **self.options)
        return {finding.rule for finding in verdict.violations + verdict.warnings}

    def light(self, kernel):
        return judge_light(kernel.trace(), self.board.chip, **self.options)

    @property
    def admitted(self):
        """The rules that the overlay's own text says it cannot keep."""
        return set(re.findall(r"\((\w+_\w+)\)\.", self.source))


@pytest.fixture(scope="module", params=range(len(BOARDS)), ids=BOARDS.__getitem__)
def case(request, tmp_path_factory):
    return Case(tmp_path_factory.mktemp("overlay"), BOARDS[request.param], 5 - request.param % 2)


def periods(kernel, count):
    kernel.wait(round(count * kernel.period_ns * 1000))


def test_every_step_and_every_start_is_legal_and_steady(case):
    kernel = case.boot()
    top = len(kernel.levels) - 1
    kernel.wait(150 * MS)
    for step in 1, top, 1:
        kernel.write(0)
        kernel.wait(150 * MS)
        kernel.write(step)
        kernel.wait(150 * MS)
    for step in range(1, top + 1):
        kernel.write(step)
        periods(kernel, 4.3)
    for is_blank in False, True, False:
        kernel.blank(is_blank)
        kernel.wait(150 * MS)
    if case.keys not in POWERED:
        kernel.shut_down()
        kernel.wait(150 * MS)
    assert case.findings(kernel) == case.admitted
    light = case.light(kernel)
    assert (light.flashes, light.dropouts) == ([], [])
    assert light.mean_output > 0.05
    if "analog" not in case.keys:
        assert light.flicker.low_risk == ("low-risk flicker" not in case.source)


def test_any_writes_at_any_moments_are_legal(case):
    chance = random.Random(case.keys)
    kernel = case.boot(late=lambda: chance.choice([0, chance.randrange(4 * MS)]))
    top = len(kernel.levels) - 1
    for _ in range(250):
        if chance.random() < 0.2:
            kernel.blank(chance.random() < 0.4)
        else:
            kernel.write(chance.choice([0, 1, top, chance.randint(1, top)]))
        periods(kernel, chance.choice([0, chance.random(), 6 * chance.random()]))
    found = case.findings(kernel) - case.admitted
    if case.keys in POWERED:
        assert "quick blinking counts as slow dimming" in case.source.replace("\n//", "")
        found = {rule for rule in found if not rule.endswith(("period_max", "brt_duty"))}
    assert found == set()


def test_the_light_is_what_the_step_says_and_off_is_dark(case):
    kernel = case.boot()
    step = len(kernel.levels) // 3
    for asked in step, 0:
        kernel.write(asked)
        kernel.wait(30 * MS)
        since = kernel.now
        periods(kernel, 20)
        light = judge_light(kernel.trace(), case.board.chip, since=since / 1e12, **case.options)
        share = asked and kernel.duty_ns(asked) / kernel.period_ns
        assert light.mean_output == pytest.approx(share, rel=0.01)


def test_the_steps_are_even_and_within_the_boards_limits(case):
    kernel, options = case.boot(), case.board.options
    shares = [kernel.duty_ns(step) / kernel.period_ns for step in range(1, len(kernel.levels))]
    assert options.get("min_level", 0) <= shares[0] * 65535
    cap = options.get("max_level", 65535) / 65535
    assert min(cap, 1 - SHORTEST_LOW_NS[case.board.chip] / kernel.period_ns) - 0.003 < shares[-1]
    assert shares[-1] <= cap
    if options.get("curve") != "linear":  # CIE 1976 lightness
        shares = [116 * y ** (1 / 3) - 16 if y > 0.008856 else 903.3 * y for y in shares]
    rises = [after - before for before, after in pairwise(shares)]
    mean = sum(rises) / len(rises)
    assert len(shares) >= 40
    assert 0.5 * mean < min(rises) <= max(rises) < 1.5 * mean


@pytest.mark.parametrize("keys", [keys for keys in SWITCHED if "invert=['pwm" in keys])
def test_each_start_runs_the_soft_start_again(keys, tmp_path):
    """Behind an inverter a stopped PWM is high, and some chips need every input low first."""
    case = Case(tmp_path, keys, 4)
    kernel = case.boot()
    for step in 0, 150 * len(kernel.levels) // 201, 0, 1:
        kernel.wait(20 * MS)
        kernel.write(step)
    kernel.wait(20 * MS)
    assert [state for _, state in case.light(kernel).states].count("soft_start") >= 3


@pytest.mark.parametrize(
    ("keys", "edit", "rule"),
    [
        (BD6142, (r"(levels = <\d+\s+)\d+", r"\g<1>9000000"), "soft_start_high"),
        (BD6142, (r"\d+\s+>;", "1000000000>;"), "pwm_low"),
        (BD6142, (r"delay-ms = <\d+>", "delay-ms = <0>"), "enable_low"),
        (BD6590, (r"startup-delay-us = <\d+>", "startup-delay-us = <0>"), "pwmpow_high"),
        (f"{BD6586}; frequency=1900", (r"(&pwm \d) \d+", r"\1 400000"), "soft_start"),
        (f"{ANALOG}; rfset='430k'", (r"on-delay-ms = <\d+>", "on-delay-ms = <9>"), "pll_lock"),
    ],
)
def test_the_replay_catches_a_spoilt_overlay(keys, edit, rule, tmp_path):
    case = Case(tmp_path, keys, 5)
    case.nodes = applied(tmp_path, re.sub(*edit, case.source))
    chance = random.Random(1)
    kernel = case.boot(late=lambda: chance.randrange(2) * chance.randrange(600 * US))
    top = len(kernel.levels) - 1
    for _ in range(12):
        for step, count in (0, 0), (1, 0), (0, 0), (1, 5), (0, 0), (top, 5):
            kernel.write(step)
            periods(kernel, count)
    assert rule in case.findings(kernel)


@pytest.mark.parametrize(
    ("start", "options", "lightness"),
    [("", [], 50), ("start='last'", [], 50), ("start='37%'", [], 37), ("start='1%'", [], 19.6),
     ("start='off'", [], 0), ("start='0%'", [], 0), ("start='80%'", ["--panel", "/panel"], 0)],
)  # fmt: skip
def test_the_light_at_boot(start, options, lightness, tmp_path):
    case = Case(tmp_path, f"{BD6142}; frequency=1700; {start}", 4, *options)
    kernel = case.boot()
    kernel.wait(50 * MS)
    share = ((lightness + 16) / 116) ** 3 if lightness else 0
    assert case.light(kernel).points[-1][1] == pytest.approx(share, rel=0.02)
    assert ("systemctl mask" in case.source) == (start not in ("", "start='last'"))
    assert case.nodes["/panel"].get("backlight") == case.nodes["/backlit"].get("phandle")


def test_two_lights_overlays_load_together(tmp_path):
    text = """platform = 'linux'
        lights.panel = {chip='bd6590', pins={pwmdrv=12, pwmpow=22}}
        lights.key-pad = {chip='bd6586', pins={pwm=18, en1=23, en2=24}}"""
    names = "panel", "key-pad"
    sources = [overlay(tmp_path, text, "--pi", 5, "--light", name).output for name in names]
    nodes = applied(tmp_path, *sources)
    for name in names:
        board = loads(text, name)
        kernel = Kernel(nodes, board, 5, f"backlit-{name}")
        kernel.wait(50 * MS)
        light = judge_light(kernel.trace(), board.chip, cold_start=True)
        assert light.points[-1][1] == pytest.approx(0.184, rel=0.02)
    assert cells(nodes["/pwm"], "pinctrl-0") == []


# The gpio_value and pwm_apply trace events of Debian's Linux 6.12.122 on QEMU's Raspberry Pi 3,
# from boot through the writes in the test below.
SEEN = {
    f"{BD6142.replace('19', '12')}; frequency=2300; start='30%'": (
        "pwm off, 23=0, pwm 27000, 23=1, pwm 17100, pwm 429700, 23=0, pwm off, pwm 20300, 23=1, "
        "23=0, pwm off, pwm 21400, 23=1"
    ),
    f"{BD6586.replace('18', '19')}; frequency=1700; max_level=40000; strings=3; "
    "invert=['pwm', 'en2']": (
        "27=1, pwm off, pwm 108500, 27=0, pwm 20100, pwm 359000, 27=1, pwm off, pwm 23200, 27=0, "
        "27=1, pwm off, pwm 24300, 27=0"
    ),
    f"{BD6590}; frequency=1700": (
        "pwm off, pwm 107500, 27=1, 22=1, pwm 5100, pwm 583200, 22=0, 27=0, pwm off, pwm 7100, "
        "27=1, 22=1, 22=0, 27=0, pwm off, pwm 7900, 27=1, 22=1"
    ),
    f"{ANALOG}; rfset='430k'; start='off'": (
        "23=0, pwm off, 24=0, pwm 50100, 23=1, 24=1, pwm 4260300, 24=0, 23=0, pwm off, pwm 67200, "
        "23=1, 24=1, 24=0, 23=0, pwm off, pwm 73600, 23=1, 24=1"
    ),
}


@pytest.mark.parametrize(("keys", "seen"), SEEN.items(), ids=lambda text: text[6:12])
def test_the_stand_in_does_what_linux_did(keys, seen, tmp_path):
    kernel = Case(tmp_path, keys, 4).boot()
    for step in 1, 200, 0, 7:
        kernel.write(step)
    kernel.blank(True)
    kernel.write(9)
    kernel.blank(False)
    assert kernel.calls[-seen.count(",") - 1 :] == seen.split(", ")
