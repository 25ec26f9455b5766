"""`backlit demo`."""

import os

from click.testing import CliRunner

from backlit import bd6142
from backlit_host._chips import CHIPS
from backlit_host._cli import cli


def demo(*arguments):
    return CliRunner().invoke(cli, ["demo", *map(str, arguments)], catch_exceptions=False)


def test_all_five_chips_pass_and_leave_traces_that_check_agrees_with(tmp_path):
    result = demo("--out", tmp_path)
    assert result.exit_code == 0
    assert result.output.count("PASS") == result.output.count("0 violations, 0 warnings") == 5
    assert result.output.count("fault reported") == 2
    assert "BD1601" in (tmp_path / "report.html").read_text(encoding="utf-8")
    for chip in CHIPS:
        checked = CliRunner().invoke(cli, ["check", str(tmp_path / f"{chip}.vcd"), "--chip", chip])
        assert checked.exit_code == 0, checked.output


def test_it_works_where_there_is_no_pty(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "openpty", raising=False)
    result = demo("--chip", "BD1601MUV", "--out", tmp_path)
    assert (result.exit_code, "socket://127.0.0.1" in result.output) == (0, True)


def test_a_broken_driver_fails_it(tmp_path, mocker):
    mocker.patch.object(bd6142.BD6142, "_hold")
    result = demo("--chip", "bd6142", "--out", tmp_path)
    assert (result.exit_code, "soft_start_high" in result.output) == (1, True)


def test_an_unknown_chip(tmp_path):
    result = demo("--chip", "lm3630", "--out", tmp_path)
    assert (result.exit_code, "choose one of" in result.stderr) == (2, True)
