"""A labgrid place as the port: the real coordinator, exporter and ser2net, all on loopback."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from importlib.util import find_spec

import pytest

from backlit_host import LinkError, connect
from served import served

SER2NET = shutil.which("ser2net", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
pytestmark = [
    pytest.mark.skipif(not find_spec("labgrid"), reason="labgrid is not installed"),
    pytest.mark.skipif(not SER2NET, reason="ser2net is not installed"),
    pytest.mark.filterwarnings("ignore::DeprecationWarning:serial"),
    pytest.mark.xdist_group("labgrid"),
]
# The exporter has ser2net listen on every interface; this wrapper keeps it to loopback.
LOOPBACK_SER2NET = f"""#!{sys.executable}
import os, sys
os.execv({SER2NET!r}, [word.replace(",tcp,", ",tcp,127.0.0.1,") for word in sys.argv])
"""


def labgrid(tool, *arguments):
    return [sys.executable, "-m", f"labgrid.remote.{tool}", *arguments]


def client(*arguments, **environment):
    command = labgrid("client", *arguments)
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "labgrid did not come up"
        time.sleep(0.1)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    (folder / "ser2net").write_text(LOOPBACK_SER2NET)
    (folder / "ser2net").chmod(0o755)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    with ExitStack() as stack:
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        patch.setenv("LG_COORDINATOR", address)
        patch.setenv("PATH", str(folder), prepend=os.pathsep)
        patch.setenv("no_proxy", "127.0.0.1")

        def start(*command):
            process = stack.enter_context(subprocess.Popen(labgrid(*command), cwd=folder))
            stack.callback(process.terminate)

        sim, _, port = stack.enter_context(served())
        (folder / "exports.yaml").write_text(f"panel:\n  RawSerialPort:\n    port: {port}\n")
        start("coordinator", "--listen", address)
        wait_until(lambda: client("-p", "desk", "create").returncode == 0)
        start("exporter", "-c", address, "-n", "rack", "--hostname", "127.0.0.1", "exports.yaml")
        client("-p", "desk", "add-match", "rack/panel/*").check_returncode()
        wait_until(lambda: "rack/panel" in client("resources").stdout)
        yield sim


def test_an_idle_place_is_acquired_for_the_link_and_released_after(lab):
    with connect("labgrid:desk") as light:
        light.level = 12345
        assert lab.light.level == 12345
        assert "desk" in client("who").stdout
    assert "desk" not in client("who").stdout


def test_a_place_stays_with_the_user_who_acquired_it(lab, monkeypatch):
    client("-p", "desk", "acquire", LG_USERNAME="other").check_returncode()
    with pytest.raises(LinkError, match="acquired by other"):
        connect("labgrid:desk")
    monkeypatch.setenv("LG_USERNAME", "other")
    with connect("labgrid:desk") as light:
        assert light.chip == "bd6142"
    client("-p", "desk", "release").check_returncode()  # fails if the link had released it


def test_an_unknown_place(lab):
    with pytest.raises(LinkError, match="matches nothing"):
        connect("labgrid:attic")
