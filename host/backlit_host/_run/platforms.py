"""Tells which platform a script was written for."""

import ast
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from backlit_host._run import circuitpython, micropython

PLATFORMS: dict[str, Any] = {"micropython": micropython, "circuitpython": circuitpython}


def detect(script: Path, otherwise: str | None) -> str:
    """By its imports and those of the modules beside it; failing that, `otherwise` or its name."""
    imported: set[str] = set()
    files = [script]
    for file in files:
        for name in set(_imports(file)) - imported:
            imported.add(name)
            for folder in script.parent, script.parent / "lib":
                files += filter(Path.is_file, [folder / f"{name}.py"])
    found = [name for name, platform in PLATFORMS.items() if platform.MARKERS & imported]
    if len(found) == 1:
        return found[0]
    if otherwise and otherwise in PLATFORMS:
        return otherwise
    return "circuitpython" if script.name == "code.py" else "micropython"


def _imports(file: Path) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):  # running it will say so
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module:
                yield node.module.partition(".")[0]
