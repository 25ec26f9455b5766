import pytest

from backlit_host._deploy import circuitpy
from backlit_host._link import discovery


@pytest.fixture(autouse=True)
def attached(monkeypatch, tmp_path):
    """The USB boards and the mount points that are found: never this computer's own."""
    found = {"boards": [], "mounts": []}
    monkeypatch.setattr(discovery, "usb_boards", lambda: list(found["boards"]))
    monkeypatch.setattr(circuitpy, "_mount_points", lambda: list(found["mounts"]))
    monkeypatch.chdir(tmp_path)
    return found
