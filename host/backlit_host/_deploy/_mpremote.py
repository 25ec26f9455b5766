"""A MicroPython board's files, through mpremote."""

import json
import subprocess
import sys
import tempfile
from base64 import b64decode, b64encode
from binascii import crc32
from collections.abc import Iterable, Iterator
from pathlib import Path

from backlit_host._deploy._errors import DeployError
from backlit_host._deploy.plan import FOLDERS, SETTINGS, START_FILES, Step, Survey

_CHUNK = 3072  # bytes of a file in one script, which the board must hold in memory
_MARK = "backlit-survey "

# Runs on the board first. The scripts that follow call these.
_HELPERS = """
import binascii, json, os, sys
def names(folder):
    try:
        return list(os.ilistdir(folder))
    except OSError:
        return []
def checksum(path):
    crc = 0
    with open(path, 'rb') as file:
        while data := file.read(512):
            crc = binascii.crc32(data, crc)
    return crc
def head(path):
    with open(path, 'rb') as file:
        return binascii.b2a_base64(file.read(1024)).decode()
def survey(mark, folders, settings, start_files):
    top = [entry[0] for entry in names('')]
    sums = {settings: checksum(settings)} if settings in top else {}
    for folder in folders:
        for entry in names(folder):
            path = folder + '/' + entry[0]
            if entry[1] & 0x4000:
                folders.append(path)
            else:
                sums[path] = checksum(path)
    heads = {name: head(name) for name in start_files if name in top}
    top += ['lib/' + entry[0] for entry in names('lib')]
    print(mark + json.dumps([getattr(sys.implementation, '_mpy', 0), top, sums, heads]))
def create(path):
    parts = path.split('/')
    for end in range(1, len(parts)):
        try:
            os.mkdir('/'.join(parts[:end]))
        except OSError:
            pass
    return open(path, 'wb')
def finish(file, path, crc):
    file.close()
    if checksum(path) != crc:
        raise OSError(path + ' reads back wrong')
"""


class Flash:
    """The port must be closed here: mpremote locks it, and soft-resets the board."""

    def __init__(self, port: str, timeout: float) -> None:
        self._port = port
        self._timeout = timeout
        self.mpy = 0  # the board's `sys.implementation._mpy`, known after `survey`

    def survey(self) -> Survey:
        arguments = (_MARK, list(FOLDERS), SETTINGS, START_FILES["micropython"])
        _, mark, line = self._run([f"survey{arguments!r}"]).rpartition(_MARK)
        if not mark:
            raise DeployError(f"{self._port} did not list its files: reset it, and deploy again")
        self.mpy, names, checksums, heads = json.loads(line.splitlines()[0])
        return Survey(names, checksums, {name: b64decode(text) for name, text in heads.items()})

    def apply(self, steps: Iterable[Step]) -> None:
        scripts = [""]
        for line in (line for step in steps for line in _statements(step)):
            if len(scripts[-1]) + len(line) > 2 * _CHUNK:
                scripts.append("")
            scripts[-1] += line + "\n"
        if scripts[0]:
            self._run(scripts)

    def _run(self, scripts: list[str]) -> str:
        with tempfile.TemporaryDirectory() as folder:
            # -P: a serial.py or code.py of the user's must not hide the real module.
            command = [sys.executable, "-P", "-m", "mpremote", "connect", f"port:{self._port}"]
            for number, script in enumerate([_HELPERS, *scripts]):
                file = Path(folder, f"{number}.py")
                file.write_bytes(script.encode())
                command += ["run", str(file)]
            try:
                done = subprocess.run(
                    command,
                    stdin=subprocess.DEVNULL,
                    capture_output=True,
                    timeout=self._timeout * (len(scripts) + 2),
                )
            except subprocess.TimeoutExpired:
                raise DeployError(
                    f"{self._port} stopped answering mpremote: reset the board, and deploy again"
                ) from None
        output = done.stdout.decode(errors="replace")
        if done.returncode:
            said = (done.stderr.decode(errors="replace").strip() or output.strip()).splitlines()
            reason = said[-1] if said else f"exit code {done.returncode}"
            if reason.endswith(("OSError: 28", "ENOSPC")):
                raise DeployError("the board's flash is full: remove some files, and deploy again")
            raise DeployError(f"mpremote failed on {self._port} ({reason}): deploy again")
        return output


def _statements(step: Step) -> Iterator[str]:
    if step.action == "write":
        yield f"file = create({step.path!r})"
        for start in range(0, len(step.data), _CHUNK):
            yield f"file.write(binascii.a2b_base64({b64encode(step.data[start:][:_CHUNK])!r}))"
        yield f"finish(file, {step.path!r}, {crc32(step.data)})"
    elif step.action == "rename":
        yield f"os.rename({step.path!r}, {step.target!r})"
    else:
        yield f"os.remove({step.path!r})"
