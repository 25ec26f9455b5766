"""package.json is complete. After adding a board module, run this file with Python to update it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import backlit
from backlit_host._base.chips import CHIPS
from backlit_host._deploy.modules import needs
from backlit_host.boardfile.schema import TABLES

ROOT = Path(__file__).resolve().parents[3]


def package_json():
    modules = {}
    for chip in CHIPS:
        modules |= needs(chip, "micropython", TABLES).modules
    rows = [
        [path, modules[path].resolve().relative_to(ROOT).as_posix()] for path in sorted(modules)
    ]
    urls = ",\n".join(f"    {json.dumps(row)}" for row in rows)
    return f'{{\n  "version": "{backlit.__version__}",\n  "urls": [\n{urls}\n  ]\n}}\n'


def test_package_json_lists_every_module_for_micropython():
    stored = (ROOT / "package.json").read_text()
    assert stored == package_json(), "update it: python tests/host/deploy/test_mip.py"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_mpremote_installs_it_from_a_folder(tmp_path):
    from repl_board import ReplBoard

    with ReplBoard(tmp_path) as board:
        command = [sys.executable, "-m", "mpremote", "connect", board.port, "mip", "install"]
        subprocess.run([*command, "--target", "lib", ROOT / "package.json"], check=True, timeout=99)
    for path, source in json.loads((ROOT / "package.json").read_text())["urls"]:
        assert (tmp_path / "lib" / path).read_bytes() == (ROOT / source).read_bytes()


if __name__ == "__main__":
    (ROOT / "package.json").write_text(package_json())
