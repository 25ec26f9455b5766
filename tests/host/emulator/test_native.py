"""A .uf2 in the script's place: a C program of our own gets a verdict."""

import json
import shutil
import struct
import subprocess
import zlib
from pathlib import Path

import pytest

from backlit_host.recording import load, measure
from scripts import backlit_run

SOURCE = Path(__file__).with_name("native")
WIRING = "--chip bd6142 --pin pwm=21 --pin enable=20 --pin fault=19"
FLASH = 0x10000000


def boot_crc(data):
    """The ROM's CRC is zlib's with every bit in the other order, and no final inversion."""
    mirrored = bytes(int(f"{byte:08b}"[::-1], 2) for byte in data)
    return int(f"{zlib.crc32(mirrored) ^ 0xFFFFFFFF:032b}"[::-1], 2)


def as_uf2(binary, start=FLASH, family=0xE48BFF56):
    pages = [binary[at : at + 256] for at in range(0, len(binary), 256)]
    return b"".join(
        struct.pack("<3I", 0x0A324655, 0x9E5D5157, 0x2000)
        + struct.pack("<5I476sI", start + 256 * n, 256, n, len(pages), family, page, 0x0AB16F30)
        for n, page in enumerate(pages)
    )


@pytest.fixture(scope="module")
def binary(tmp_path_factory):
    pytest.importorskip("rp2040py", reason="needs backlit's `emulator` extra")
    if not shutil.which("arm-none-eabi-gcc"):
        pytest.skip("needs arm-none-eabi-gcc, from Debian's gcc-arm-none-eabi")
    built = tmp_path_factory.mktemp("native") / "lamp.bin"
    flags = "-mcpu=cortex-m0plus -mthumb -Os -Wall -Werror -nostdlib -ffreestanding"
    files = ["-T", SOURCE / "lamp.ld", SOURCE / "lamp.c", "-o", built]
    subprocess.run(["arm-none-eabi-gcc", *flags.split(), *files], check=True)
    subprocess.run(["arm-none-eabi-objcopy", "-O", "binary", built], check=True)
    code = built.read_bytes()
    return code[:252] + struct.pack("<I", boot_crc(code[:252])) + code[256:]


@pytest.fixture
def run(binary, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lamp.uf2").write_bytes(as_uf2(binary))
    return lambda options: backlit_run("lamp.uf2", *options.split())


def test_it_is_judged_at_its_own_clock_rate(run):
    result = run(f"{WIRING} --for 16ms --strict --trace t.vcd --report r.html")
    assert result.exit_code == 0, result.output
    assert result.stdout.startswith("lamp is up\nlamp.uf2: BD6142")
    assert "133 MHz" in result.stdout
    pwm = measure(load("t.vcd"))["pwm"]
    assert (pwm.frequency_hz, pwm.duty) == pytest.approx((133e6 / 2 / 28913, 0.3), rel=1e-3)
    assert "lamp.uf2" in Path("r.html").read_text(encoding="utf-8")


def test_a_button_leads_it_to_break_a_rule(run):
    result = run(f"{WIRING} --for 14ms --input GP9=0@12ms --json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["platform"], found["firmware"]) == (1, "native", "lamp.uf2")
    assert "pwm_period_min" in [each["rule"] for each in found["violations"]]
    assert all(each["time_s"] > 0.012 for each in found["violations"])


def test_it_sees_an_injected_fault(run):
    run(f"{WIRING} --for 14ms --inject over_current@11ms --trace t.vcd")
    time, level = list(load("t.vcd").edges("enable"))[-1]
    assert (time / 1e12, level) == (pytest.approx(0.012, abs=0.001), 0)


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (as_uf2, "--chip bd6142", "say what lamp.uf2 is wired to"),
        (as_uf2, f"{WIRING} --firmware lamp.uf2", "run as it is"),
        (as_uf2, f"{WIRING} --input GP19=0", "that is bd6142's fault"),
        (as_uf2, "--chip bd6142 --pin pwm=0", "UART is sending on GP0"),
        (lambda code: as_uf2(code[:251] + b"?" + code[252:]), WIRING, "second-stage boot loader"),
        (lambda code: as_uf2(code, family=0xE48BFF59), WIRING, "not for the RP2040"),
        (lambda code: as_uf2(code, start=0x20000000), WIRING, "not for the RP2040's flash"),
        (lambda code: code, WIRING, "not a UF2 file"),
    ],
)
def test_what_cannot_be_judged_exits_2(run, binary, spoil, options, message):
    Path("lamp.uf2").write_bytes(spoil(binary))
    result = run(f"{options} --for 5ms")
    assert (result.exit_code, message in result.stderr) == (2, True), result.output
