import struct

import pytest

from backlit_host._emulator._flash import read_image

RP2040, RP2350 = 0xE48BFF56, 0xE48BFF59


def uf2(payload, target=RP2040):
    head = struct.pack("<8I", 0x0A324655, 0x9E5D5157, 0x2000, 0x10000000, 256, 0, 1, target)
    return head + payload.ljust(476, b"\0") + struct.pack("<I", 0x0AB16F30)


@pytest.mark.parametrize("name", ["micropython", "circuitpython"])
def test_the_family_is_detected_and_its_files_read_back(tmp_path, name):
    (tmp_path / "image").write_bytes(uf2(b"micropython\0" + name.encode()))
    flash, family = read_image(tmp_path / "image")
    assert family.name == name
    memory = memoryview(bytearray(flash))
    files = {"lib/backlit/a_long_name.py": bytes(range(256)) * 40, "main.py": b"", "x.json": b"{}"}
    family.store(memory, files | {"x.json": "{}"})
    assert family.load(memory) == files
    assert memory[:256] == flash[:256]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (None, "cannot read"),
        (b"", "not a UF2"),
        (uf2(b"micropython")[:300], "cut short"),
        (bytes(512), "damaged"),
        (uf2(b"micropython", RP2350), "not for the RP2040"),
        (uf2(b"blink"), "neither MicroPython nor CircuitPython"),
    ],
    ids=["absent", "empty", "short", "zeros", "rp2350", "other"],
)
def test_a_wrong_image_is_explained(tmp_path, data, message):
    if data is not None:
        (tmp_path / "image").write_bytes(data)
    with pytest.raises(ValueError, match=message):
        read_image(tmp_path / "image")
