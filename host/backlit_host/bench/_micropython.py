"""The `micropython` bench: the drivers, their backend and the agent in the real interpreter."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import AbstractContextManager
from pathlib import Path

import backlit
import backlit_agent
from backlit import BacklitError
from backlit_host.bench._virtual_gpio import VirtualGpio
from backlit_host.bench.rig import Unavailable, VirtualRig
from backlit_host.bench.targets import Target
from backlit_host.boardfile.settings import agent_settings
from backlit_host.trace import SECOND


class MicroPythonRig(VirtualRig):
    soak_s = 2.0

    def _open(self, target: Target, firmware: str | None) -> None:
        program = shutil.which("micropython")
        if sys.platform == "win32":
            raise Unavailable("the micropython bench needs Linux or macOS: try WSL")
        if not program:
            raise Unavailable("no `micropython` on PATH: install MicroPython's Unix port")
        import tty

        assert target.board
        self.board, cleanup = target.board, self._cleanup
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="backlit-")))
        self._install(folder)
        console, port = os.openpty()
        tty.setraw(port)
        requests, their_requests = os.pipe()
        their_answers, answers = os.pipe()
        for descriptor in console, port, requests, answers:
            cleanup.callback(os.close, descriptor)
        self._gpio = VirtualGpio(self.board, requests, answers, console)
        cleanup.callback(self._gpio.close)
        self._chip = self._gpio.chip
        try:
            process = subprocess.Popen(
                [program, "main.py", "backlit.json", str(their_requests), str(their_answers)],
                cwd=folder,
                env=os.environ | {"MICROPYPATH": f".frozen:{folder}"},
                stdin=console,
                stdout=console,
                stderr=subprocess.PIPE,
                pass_fds=(their_requests, their_answers),
                start_new_session=True,  # Ctrl-C is for the test run, which turns the light off
            )
        finally:
            os.close(their_requests)
            os.close(their_answers)
        cleanup.enter_context(process)
        thread = threading.Thread(target=self._gpio.serve, name="virtual GPIO", daemon=True)
        thread.start()
        cleanup.callback(thread.join)
        cleanup.callback(process.kill)
        try:
            with self._gpio.paused():
                pass
        except BacklitError as error:
            process.kill()
            said = process.communicate()[1].decode(errors="replace").strip()
            raise BacklitError(f"{error}: {said}") from None
        self._connect(os.ttyname(port), self.board, timeout=20)
        self.details = {"chip is": "simulated"}

    def _install(self, folder: Path) -> None:
        """Lay out what a board would hold, so that nothing else of this Python's is importable."""
        for package in backlit, backlit_agent:
            source = Path(package.__path__[0])
            shutil.copytree(source, folder / source.name, ignore=shutil.ignore_patterns("*.pyc"))
        shutil.copy(Path(__file__).with_name("_standin.py"), folder / "main.py")
        (folder / "backlit.json").write_text(json.dumps(agent_settings(self.board)))

    def _paused(self) -> AbstractContextManager[object]:
        return self._gpio.paused()

    def advance(self, seconds: float) -> None:
        self._gpio.advance(round(seconds * SECOND))


open_rig = MicroPythonRig
