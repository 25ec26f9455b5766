"""A stand-in board on a pseudo-terminal: enough of the two REPLs for the real mpremote.

Its flash is a folder, and the scripts that it is sent run on CPython. After a reset, a start-up
file that calls the agent gets a simulated chip behind the port.
"""

import builtins
import io
import json
import os
import select
import threading
import tty
from functools import partial
from types import SimpleNamespace

from backlit_agent import Agent, Link
from backlit_host.sim import Simulation

_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
MPY_6_3_ARMV6M = 0x1306


class ReplBoard:
    def __init__(self, root, firmware="micropython", mpy=MPY_6_3_ARMV6M, version=None):
        self.root, self.firmware, self.mpy = root, firmware, mpy
        self.version = version or ((1, 28, 0, "") if firmware == "micropython" else (10, 2, 1, ""))
        self.resets = []  # "soft" or "hard", each time that the board's program is started
        self.data_port = None
        self.writes_left = None  # then the flash is full
        self.problem = ""  # that the agent has with its driver
        self.sim = self._link = None
        self._mode, self._typed, self._names = "friendly", b"", {}
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        self.port = os.ttyname(self._far)
        self._open = True
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._open = False
        self._thread.join()
        os.close(self._near)
        os.close(self._far)

    def _serve(self):
        while self._open:
            if select.select([self._near], [], [], 0.02)[0]:
                data = os.read(self._near, 4096)
                os.write(self._near, b"".join(self._key(bytes([key])) for key in data))

    def _key(self, key):
        if key == b"\x03":
            self._link, self._typed = None, b""
            self._mode = self._mode.replace("paste", "raw")
            return b""
        if self._link:
            return self._link.feed(key)
        if self._mode == "paste" and key == b"\x04":
            self._mode = "raw"
            return b"\x04%s\x04%s\x04>" % self._run()
        if self._mode == "raw" and self._typed + key == b"\x05A\x01":
            self._mode, self._typed = "paste", b""
            return b"R\x01\xff\xff"
        if key in b"\x01\x02":
            self._mode, self._typed = "raw" if key == b"\x01" else "friendly", b""
            return _RAW_BANNER if key == b"\x01" else b"\r\n>>> "
        if key == b"\x04":
            self._names = {}
            if self._mode == "friendly":
                self._boot("soft")
            return b"soft reboot\r\n" + (_RAW_BANNER if self._mode == "raw" else b"")
        if key == b"\r" and self._mode == "friendly":
            output = b"".join(self._run())
            return output + (b"code.py output" if self._link else b">>> ")
        self._typed += key
        return b""

    def _boot(self, kind):
        self.resets.append(kind)
        if kind == "hard":
            self.data_port = object()
        main = self.root / ("main.py" if self.firmware == "micropython" else "code.py")
        if main.exists() and "backlit_agent" in main.read_text():
            settings = json.loads((self.root / "backlit.json").read_text())
            self.sim = Simulation(settings["chip"], **settings["options"])
            self._link = Link(Agent(None if self.problem else self.sim.light, problem=self.problem))

    def _run(self):
        source, self._typed, output = self._typed, b"", io.StringIO()
        stand_ins = self._modules()
        self._names.setdefault("__builtins__", dict(vars(builtins))).update(
            open=self._open_file,
            print=partial(print, file=output),
            __import__=lambda name, *rest: stand_ins.get(name) or __import__(name, *rest),
        )
        try:
            exec(source, self._names)
        except OSError as error:
            return output.getvalue().encode(), f"OSError: {error.errno}".encode()
        except Exception as error:
            return output.getvalue().encode(), f"{type(error).__name__}: {error}".encode()
        return output.getvalue().encode(), b""

    def _open_file(self, path, mode):
        if "w" in mode and self.writes_left is not None:
            if not self.writes_left:
                raise OSError(28, "full")
            self.writes_left -= 1
        return open(self.root / path, mode)

    def _modules(self):
        root = self.root
        return {
            "sys": SimpleNamespace(
                implementation=SimpleNamespace(
                    name=self.firmware, _mpy=self.mpy, version=self.version
                )
            ),
            "microcontroller": SimpleNamespace(reset=lambda: self._boot("hard")),
            "usb_cdc": SimpleNamespace(data=self.data_port),
            "os": SimpleNamespace(
                ilistdir=lambda path: [
                    (entry.name, entry.stat().st_mode & 0xF000) for entry in (root / path).iterdir()
                ],
                stat=lambda path: tuple((root / path).stat()),
                mkdir=lambda path: (root / path).mkdir(),
                remove=lambda path: (root / path).unlink(),
                rename=lambda old, new: (root / old).replace(root / new),
            ),
        }
