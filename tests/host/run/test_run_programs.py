"""Stopping a program, its imports, its files and its tasks."""

import sys

import pytest

from backlit import BacklitError
from backlit_host._run import Injection
from backlit_host.trace import SECOND
from scripts import run, run_clean


@pytest.mark.parametrize(
    "source",
    [
        "while True: pass",
        "while 1 < 2: continue",
        "while True:\n try:\n  while True: pass\n except: print('caught')",
        "import time\nwhile True:\n try: time.sleep(1)\n except BaseException: continue",
        "while True:\n try: [0 for _ in iter(int, 1)]\n finally: continue",
        "def f():\n try:\n  while True: yield\n finally: print(1)\ng = f()\nfor _ in g: pass",
        "exec('while 1 < 2: pass')",
        "class C:\n __enter__ = __exit__ = lambda *_: True\nwhile True:\n with C(): input()",
        "import asyncio\nasync def f():\n while True:\n  try: await asyncio.sleep(0)\n"
        "  except BaseException: pass\nasyncio.create_task(f())\nasyncio.run(f())",
        "import asyncio\nasync def f():\n while True: pass\nasyncio.run(f())",
        "import machine\ndef f(_):\n while True: pass\nmachine.Timer(freq=99, callback=f)\ninput()",
    ],
)
def test_nothing_outlives_the_run(tmp_path, capfd, source):
    outcome, words = run_clean(tmp_path, source, 0.05)
    assert (outcome.finished, outcome.trace.end, words) == (None, SECOND // 20, [])
    assert capfd.readouterr() == ("", "")


def test_modules_come_from_beside_the_script_and_stay_out_of_ours(tmp_path):
    (tmp_path / "lib/pack").mkdir(parents=True)
    (tmp_path / "lib/pack/__init__.py").write_text("from .inner import X")
    (tmp_path / "lib/pack/inner.py").write_text("from . import other\nX = other.Y")
    (tmp_path / "lib/pack/other.py").write_text("Y = const(7)")
    (tmp_path / "neopixel.py").write_text("NAME = 'mine'")
    source = """
        import pack.inner, neopixel, sys, ustruct
        def f(pin: Nowhere) -> None: pass
        print(pack.X, neopixel.NAME, sys.implementation.name, __name__)
    """
    assert run_clean(tmp_path, source)[1] == ["7", "mine", "micropython", "__main__"]
    assert not {"pack", "neopixel", "ustruct"} & set(sys.modules)


def test_the_platform_follows_a_siblings_imports(tmp_path):
    (tmp_path / "wiring.py").write_text("import board")
    assert run_clean(tmp_path, "import wiring")[0].platform == "circuitpython"
    with pytest.raises(BacklitError, match="the module board is not simulated"):
        run(tmp_path, "import wiring", platform="micropython")


def test_files_are_read_from_the_folder_and_written_to_memory(tmp_path):
    (tmp_path / "level.txt").write_text("1")
    source = """
        import os
        with open("/level.txt", "a") as file:
            print(2, file=file)
        os.rename("level.txt", "new.txt")
        print(open("new.txt").read(), *os.listdir())
        try:
            open("level.txt")
        except OSError as error:
            print(error.errno)
    """
    assert run_clean(tmp_path, source)[1] == ["12", "main.py", "new.txt", "2"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["level.txt", "main.py"]
    assert (tmp_path / "level.txt").read_text() == "1"


def test_tasks_keep_virtual_time_and_wake_from_an_interrupt(tmp_path):
    source = """
        import time, uasyncio as asyncio
        from machine import Pin
        Pin(15, Pin.OUT, value=1); Pin(14, Pin.OUT, value=1)
        flag = asyncio.ThreadSafeFlag()
        Pin(13, Pin.IN).irq(lambda pin: flag.set(), Pin.IRQ_FALLING)
        async def say(word, awaitable):
            try:
                await awaitable
            except asyncio.TimeoutError:
                print("timeout", end="-")
            print(word, time.ticks_ms() // 10)
        asyncio.create_task(say("early", asyncio.sleep_ms(100)))
        asyncio.run(asyncio.gather(
            say("fault", flag.wait()),
            say("late", asyncio.wait_for_ms(asyncio.Event().wait(), 600)),
        ))
    """
    _, words = run_clean(tmp_path, source, injections=[Injection("over_current", None, 0.3, None)])
    assert words == ["early", "10", "fault", "30", "timeout-late", "60"]


def test_an_error_in_a_task_or_a_callback_is_reported_once_and_the_program_goes_on(tmp_path):
    source = """
        import asyncio, machine
        async def fail(error):
            raise error
        async def main():
            kept = asyncio.create_task(fail(KeyError))
            try:
                await asyncio.create_task(fail(OSError))
            except OSError:
                await asyncio.sleep(0.5)
            print("done")
        machine.Timer(period=100, callback=lambda _: 1 / 0)
        asyncio.run(main())
    """
    outcome, words = run(tmp_path, source)
    last_lines = [error.splitlines()[-1] for error in outcome.errors]
    assert (last_lines, words) == (["KeyError", "ZeroDivisionError: division by zero"], ["done"])


@pytest.mark.parametrize("pin", ["15", "board.GP15"])
def test_a_driver_fades_under_asyncio(tmp_path, pin):
    source = f"""
        import asyncio{", board" * ("board" in pin)}
        from backlit.bd1601 import BD1601
        light = BD1601(en={pin}, curve="linear")
        light.fade(0.5, 0.2)
        asyncio.run(light.run())
    """
    assert run_clean(tmp_path, source, board=None)[0].output == 0.5
