"""From what a board holds and what it should hold, the steps between them.

The order makes every step a safe place to stop. New files are first written under a passing name,
while the old installation still works. The settings are then removed, the files renamed into place,
and the settings renamed last: a board with half of each version never touches a pin.
"""

import re
from binascii import crc32
from collections.abc import Mapping
from itertools import count
from typing import Literal, NamedTuple

from backlit_host._deploy._errors import DeployError
from backlit_host._deploy.modules import PACKAGES, RETIRED, sources

SETTINGS = "backlit.json"
FOLDERS = tuple(f"lib/{name}" for name in PACKAGES)
# Files that the firmware runs by itself, and that ours would replace, hide or be hidden by.
START_FILES = {
    "micropython": ("main.py",),
    "circuitpython": ("boot.py", "boot.txt", "code.txt", "code.py", "main.py", "main.txt"),
}
_UNWRITTEN = (b"", b'print("Hello World!")')  # CircuitPython makes this code.py on a new drive
_STAGED = ".backlit-new"
_SEAL = b"# From `backlit deploy`, which keeps it up to date until you edit it. %08x\n"


class Survey(NamedTuple):
    """What a board holds, as far as it matters here."""

    names: list[str]  # in the root folder and in lib/
    checksums: dict[str, int]  # of the settings and of each file in FOLDERS
    start_files: dict[str, bytes]  # a long one may be cut short


class Step(NamedTuple):
    action: Literal["write", "rename", "remove"]
    path: str
    target: str = ""
    data: bytes = b""


class Plan(NamedTuple):
    steps: list[Step]
    written: list[str]
    removed: list[str]
    backups: dict[str, str]


def sealed(source: bytes) -> bytes:
    """A start-up file with a last line by which any later version knows it as unedited."""
    body = source.replace(b"\r\n", b"\n") + b"\n"
    return body + _SEAL % crc32(body)


def installed(survey: Survey) -> dict[str, str]:
    """The files on the board that are modules of ours, each with its source's path under lib/."""
    ours = sources().keys() | RETIRED
    origins = {path: re.sub(r"^lib/(.*)\.m?py$", r"\1.py", path) for path in survey.checksums}
    return {path: origin for path, origin in origins.items() if origin in ours}


def plan(wanted: Mapping[str, bytes], survey: Survey, force: bool) -> Plan:
    _refuse_shadows(survey)
    backups = _backups(survey, force) if SETTINGS in wanted else {}
    held = survey.checksums | {name: crc32(data) for name, data in survey.start_files.items()}
    written = [path for path, data in wanted.items() if held.get(path) != crc32(data)]
    removed = [path for path in installed(survey) if path not in wanted]
    leftovers = {path for path in (*survey.names, *survey.checksums) if path.endswith(_STAGED)}
    steps = [Step("remove", path) for path in sorted(leftovers)]
    if not (written or removed or backups):
        return Plan(steps, [], [], {})
    moved = [path for path in written if path != SETTINGS] + [SETTINGS] * (SETTINGS in wanted)
    steps += [Step("write", path + _STAGED, data=wanted[path]) for path in moved]
    if SETTINGS in wanted and SETTINGS in held:
        steps.append(Step("remove", SETTINGS))
    steps += [Step("rename", name, backup) for name, backup in backups.items()]
    steps += [Step("remove", path) for path in removed]
    steps += [Step("rename", path + _STAGED, path) for path in moved]
    return Plan(steps, written, removed, backups)


def _is_ours(data: bytes) -> bool:
    body = data[: -len(_SEAL % 0)]
    return data == body + _SEAL % crc32(body)


def _backups(survey: Survey, force: bool) -> dict[str, str]:
    """A free name for each start-up file of the user's."""
    theirs = [name for name, data in survey.start_files.items() if not _is_ours(data)]
    taken = {name.lower() for name in survey.names}  # FAT ignores case
    backups = {}
    for name in theirs:
        choices = (f"{name}.bak{n if n > 1 else ''}" for n in count(1))
        backups[name] = next(choice for choice in choices if choice not in taken)
    if not force and any(survey.start_files[name].strip() not in _UNWRITTEN for name in theirs):
        raise DeployError(
            f"the board has its own {' and '.join(backups)}, so nothing was changed: "
            f"add --force to keep that as {' and '.join(backups.values())} and run the agent "
            "instead, or --no-agent to install only the driver"
        )
    return backups


def _refuse_shadows(survey: Survey) -> None:
    for name in survey.names:
        if re.sub(r"\.m?py$", "", name) in PACKAGES:
            raise DeployError(
                f"{name} in the board's top folder would be imported instead of the one in lib/: "
                "rename or remove it, and deploy again"
            )
