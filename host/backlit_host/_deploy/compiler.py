"""Modules as .mpy files, which load faster and in less memory than their source."""

import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

# mpy-cross's names for the architectures in `sys.implementation._mpy`, by their number there.
_ARCHITECTURES = {4: "armv6m", 5: "armv7m", 6: "armv7em", 7: "armv7emsp", 11: "rv32imc"}


def compiled(modules: Mapping[str, Path], mpy: int) -> dict[str, bytes]:
    """Each module as .mpy where a board with this `sys.implementation._mpy` loads it, else .py."""
    files = {}
    with tempfile.TemporaryDirectory() as folder:
        for path, source in modules.items():
            code = _compile(source, source.name, Path(folder, "out.mpy"), mpy) if mpy else None
            if code and _loads(code, mpy):
                files[path.removesuffix(".py") + ".mpy"] = code
            else:
                files[path] = source.read_bytes()
    return files


def _compile(source: Path, name: str, output: Path, mpy: int) -> bytes | None:
    architecture = _ARCHITECTURES.get(mpy >> 10 & 0x3F)
    flags = ["-O3", *([f"-march={architecture}"] if architecture else [])]
    try:
        import mpy_cross

        process = mpy_cross.run(
            *flags, "-s", name, "-o", str(output), str(source), stderr=subprocess.DEVNULL
        )
    except (ImportError, OSError, SystemExit):  # it has no binary for this computer
        return None
    return None if process.wait() else output.read_bytes()


def _loads(code: bytes, mpy: int) -> bool:
    """Bytecode needs the same version; machine code also the same sub-version and architecture."""
    return code[1] == mpy & 0xFF and (code[2] >> 2 == 0 or code[2] == mpy >> 8 & 0xFF)
