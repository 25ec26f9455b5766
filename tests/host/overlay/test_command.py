"""What `backlit overlay` refuses, and what it tells its user."""

import subprocess
from pathlib import Path

import pytest

from backlit.backends import _sysfs
from backlit_host._base.chips import CHIPS, design_module
from backlit_host.boardfile.template import template
from pwm_bl import applied, cells, needs_dtc, overlay

BD6142 = "chip='bd6142'; pins={pwm=19, enable=23}"
BD6586 = "chip='bd6586'; pins={pwm=19, en1=22, en2=27}"
BD6590 = "chip='bd6590'; pins={pwmdrv=13, pwmpow=12, rstb=27}"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_sysfs, "ROOT", tmp_path / "sys")

    def run(keys, *options):
        platform = "platform='linux'; " * ("platform" not in keys)
        return overlay(tmp_path, (platform + keys).replace("; ", "\n"), *options)

    return run


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ("chip='bd1601'; pins.en=18; leds.current='12 mA'", "BD1601 counts pulses"),
        (f"platform='micropython'; {BD6142}", 'set platform = "linux"'),
        (f"{BD6590}; dimming='power'", 'set dimming = "driver"'),
        (f"{BD6586}; dimming='power'", 'set dimming = "driver"'),
        (f"{BD6590}; leds.strings=5", "finds its unused sinks only"),
        (f"{BD6590}; detect_strings=true", "finds its unused sinks only"),
        (f"{BD6142}; analog={{}}", "cannot set the DAC"),
        (f"{BD6586}; frequency=1901", "set frequency to 1.9 kHz or less"),
        (f"{BD6586}; frequency='auto'; min_frequency=2000", "set min_frequency to 1.9 kHz"),
        (f"{BD6142}; frequency=26000", "100 to 25000"),
        (f"{BD6142}; frequency=9000; max_level=9000", "dimmest legal light at 8.99 kHz is level"),
        (f"{BD6142}; min_level=9000; max_level=8000", "min_level must be"),
        ("chip='bd6142'", "pwm is not wired"),
        ("chip='bd6142'; pins.enable=18", "pwm is not wired"),
        ("chip='bd6142'; pins.pwm=17; linux.software_pwm=true", "pwm is GPIO17"),
        ("chip='bd6142'; pins.pwm=19; invert='pwm'", "at full light whenever the PWM is stopped"),
        ("chip='bl9590'; pins={brt=19, shdn=5, ena=6}; dimming='analog'", "rfset"),
        ("chip='bl9590'; pins={brt=19, ena=6}; dimming='analog'; rfset='430k'", "cut a pulse"),
        (
            "lights.a={chip='bd6142', pins.pwm=19}; lights.k={chip='bd1601', pins.en=12}; "
            "lights.b={chip='bd6586', pins.pwm=13}",
            "GPIO19 and GPIO13, which dims b, are one PWM channel",
        ),
    ],
)
def test_what_the_kernel_cannot_drive_is_refused(run, keys, reason):
    result = run(keys, "--pi", 4, "--out", "out.dts")
    assert (result.exit_code, reason in result.output) == (2, True), result.output
    assert not Path("out.dts").exists()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ([], "add --pi 5, or --pi 4"),
        (["--pi", 5, "--out", "backlit.dtbo"], "end backlit.dtbo in .dts"),
        (["--pi", 5, "--panel", "panel"], "such as /panel"),
        (["--pi", 5, "--panel", ""], "such as /panel"),
        (["--pi", 5, "--panel", '/a} {}; /include/ "x"'], "such as /panel"),
        (["--pi", 5, "--light", "keys"], "there is no [lights.keys]"),
    ],
)
def test_bad_options(run, options, reason):
    result = run(BD6142, *options)
    assert (result.exit_code, reason in result.output) == (2, True), result.output


@pytest.mark.parametrize(("soc", "channel"), [("bcm2712", 3), ("bcm2711", 1), ("bcm2837", 1)])
def test_a_pi_knows_its_own_model(run, soc, channel):
    compatible = Path("sys/firmware/devicetree/base/compatible")
    compatible.parent.mkdir(parents=True)
    compatible.write_bytes(f"raspberrypi,model\0brcm,{soc}\0".encode())
    output = run(BD6142).output
    assert f"pwms = <&pwm {channel} " in output
    assert ("dtparam=audio=off" in output) == (soc != "bcm2712")


def test_a_pin_with_one_channel_on_every_pi_needs_no_model(run):
    assert "on a Pi of any model" in run(BD6590).output


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (f"{BD6142}; frequency='auto'", ['cannot do frequency = "auto"', "at 1.3 kHz"]),
        (f"{BD6142}; frequency='auto'; max_frequency=700", ["at 700 Hz", "low-risk flicker"]),
        (f"{BD6142}; frequency='auto'; min_frequency=4100", ["at 4.1 kHz"]),
        (f"{BD6586}; frequency='auto'; max_frequency=9000", ["at 1.9 kHz"]),
        (f"{BD6142}; retries=3; leds.current='20 mA'; sensor={{}}", ["ignores [sensor] and retr"]),
        (f"{BD6142}; detect_strings=true", ["may hold the fault pin low"]),
        (f"{BD6142}; min_level=65535", ["1 step from"]),
        ("chip='bd6142'; pins.pwm=19", ["stays powered while it is dark", "no soft start"]),
    ],
)
def test_it_says_what_differs(run, keys, words):
    said = " ".join(run(keys, "--pi", 5, "--out", "out.dts").output.split())
    assert [each for each in [*words, "neither sees a fault nor clears"] if each not in said] == []


@needs_dtc
@pytest.mark.parametrize("chip", [chip for chip in CHIPS if design_module(chip).CHIP.dimming])
def test_the_printed_line_compiles_the_overlay_of_a_new_board_file(run, tmp_path, chip):
    result = overlay(tmp_path, template(chip, "linux"), "--pi", 5, "--out", "my $light.dts")
    (line,) = [line for line in result.output.splitlines() if "sudo dtc" in line]
    command = line.replace("sudo ", "").replace("/boot/firmware/overlays/", "")
    subprocess.run(command, shell=True, check=True)
    assert Path("backlit.dtbo").stat().st_size
    node = applied(tmp_path, Path("my $light.dts").read_text())["/backlit"]
    assert len(cells(node, "brightness-levels")) == 201
