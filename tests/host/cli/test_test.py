"""`backlit test`, from a folder that knows nothing of the checkout."""

import os
import re
import subprocess
import sys
from contextlib import ExitStack

import pytest

from backlit_host._base.chips import CHIPS
from pytest_runs import run_backlit_test

STRAPPED = {
    "no-enable": 'chip = "bd6142"\n[pins]\npwm = 15\nfault = 13',
    "no-pwm": 'chip = "bd6142"\n[pins]\nenable = 14',
    "no-rstb": 'chip = "bd6590"\nfrequency = 25000\n[pins]\npwmdrv = 2\npwmpow = 4\nfailflag = 6',
    "detect": 'chip = "bd6590"\ndetect_strings = true\ncurve = "linear"\n[leds]\nstrings = 4',
    "one-en": 'chip = "bd6586"\nstrings = 4\n[pins]\npwm = 2\nen1 = 4',
    "no-ena": 'chip = "bl9590"\n[pins]\nbrt = 2\nshdn = 4',
    "both-methods": 'chip = "bl9590"\nrfset = "300k"\nfrequency = 100',
    "retries": 'chip = "bd6142"\nretries = 3\nsoft_start_us = 10000\nfrequency = 100',
    "capped": 'chip = "bd1601"\nmax_step = 30',
}
LIMITED = {
    "20-mA": 'chip = "bd1601"\n[leds]\ncurrent = "20 mA"',
    "some-steps": 'chip = "bd1601"\nmin_level = 9400\ninvert = "en"',
    "narrow": 'chip = "bd6142"\nmin_level = 9000\nmax_level = 40000\nfrequency = "auto"',
    "dim": 'chip = "bd6142"\nmax_level = 900',
    "blinks": 'chip = "bd6142"\nunused_sinks = "fault"\n[leds]\nstrings = 4',
    "gated-flag": 'chip = "bd6590"\nmax_level = 50000\ndimming = "power"',
    "joined": 'chip = "bd6586"\n[leds]\nstrings = 1\nsinks_per_string = 2',
    "one-string": 'chip = "bl9590"\nstring_fault = "string"\nmax_level = 40000',
}


@pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals")
def test_the_suite_passes_on_a_served_simulation_of_each_chip(tmp_path):
    with ExitStack() as stack:
        servers = []
        for chip in CHIPS:
            main = "from backlit_host._cli import main; main()"
            command = [sys.executable, "-c", main, "serve", "--sim", "--pty", f"--chip={chip}"]
            server = subprocess.Popen(
                command,
                cwd=tmp_path,
                env=os.environ | {"BACKLIT_RUNTIME_DIR": str(tmp_path / "run")},
                stdout=subprocess.PIPE,
                text=True,
            )
            servers.append(stack.enter_context(server))
            stack.callback(server.terminate)
        ports = [f"--port={server.stdout.readline().strip()}" for server in servers]
        run = run_backlit_test(tmp_path, *ports, "--parallel", "--soak=0.5", "--report=r.html")
    assert run.code == 0, run.output
    passed = [case for case in run.cases.values() if case.outcome == "passed"]
    for chip in CHIPS:
        assert sum(case.properties["backlit chip"] == chip.upper() for case in passed) >= 20
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for text in "<b>serial</b>", "no physical board", "agent version", "detection time", "<svg":
        assert text in page
    assert not re.search(r"src=|href=\"[^#]|<script", page)


@pytest.mark.parametrize(
    ("texts", "skip"),
    [(STRAPPED, "this board straps rstb"), (LIMITED, "this board limits the light to 61.0%")],
    ids=["wiring", "limits"],
)
def test_the_suite_fits_itself_to_each_boards_wiring_and_options(tmp_path, texts, skip):
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    boards = [f"--board={name}" for name in texts]
    run = run_backlit_test(tmp_path, "--bench=sim", "--soak=1", *boards)
    assert run.code == 0, run.output
    assert skip in run.output
    assert list(run.outcomes().values()).count("passed") >= 20 * len(texts)


def test_a_driver_that_passes_the_boards_limit_fails(tmp_path):
    (tmp_path / "board").write_text(LIMITED["narrow"])
    (tmp_path / "sitecustomize.py").write_text(
        "import backlit._light\nbacklit._light.Light._limited = lambda self, level: level"
    )
    options = "--bench=sim", "--board=board", "-k", "linear"
    assert run_backlit_test(tmp_path, *options, PYTHONPATH=str(tmp_path)).code == 1


def test_a_bad_board_exits_1_whatever_the_folder_holds(tmp_path):
    (tmp_path / "pytest.ini").write_text("[pytest]\naddopts = --nonsense")
    (tmp_path / "conftest.py").write_text("raise SystemExit")
    (tmp_path / "sitecustomize.py").write_text(
        "import backlit.bd1601\nbacklit.bd1601.BD1601._count_to = lambda self, step: None"
    )
    options = "--bench=sim", "--chip=bd1601", "-k", "every_step", "--report=r.html"
    run = run_backlit_test(tmp_path, *options, PYTHONPATH=str(tmp_path))
    assert (run.code, list(run.outcomes().values())) == (1, ["failure"]), run.output
    assert len(list(tmp_path.glob("backlit-traces/*.vcd"))) == 1
    assert "Only those that match: every_step" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--port=./absent"], "no such port"),
        (["--bench=sim", "--soak=soon"], "soon"),
        (["--bench=sim", "-k", "nothing_has_this_name"], "nothing was tested"),
        (["--bench=sim", "--report=junit.xml/r.html"], "cannot write"),
    ],
)
def test_a_run_that_cannot_do_its_job_exits_2(tmp_path, options, message):
    run = run_backlit_test(tmp_path, *options)
    assert run.code == 2
    assert message in run.output
    assert "Traceback" not in run.output
