"""`backlit demo`."""

import os
import tempfile

import pytest
from click.testing import CliRunner

from backlit_host._base.chips import CHIPS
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
    mocker.patch("backlit._soft_auto.SoftAuto._carry")
    result = demo("--chip", "bd6142", "--out", tmp_path)
    assert (result.exit_code, "soft_start_high" in result.output) == (1, True)


def test_an_unknown_chip(tmp_path):
    result = demo("--chip", "lm3630", "--out", tmp_path)
    assert (result.exit_code, "choose one of" in result.stderr) == (2, True)


@pytest.mark.parametrize("columns", [40, 67, 68, 80])
def test_it_fits_the_terminal(tmp_path, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.chdir(tmp_path)
    lines = demo("--chip", "bd6590").output.splitlines()
    assert sum("% light" in line for line in lines) == 7
    assert max(map(len, lines)) <= columns


def test_a_folder_that_takes_no_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (tmp_path / "backlit-demo").touch()  # unlike a missing permission, this stops root too
    assert demo("--chip", "bd1601").exit_code == 0
    assert len(list(tmp_path.glob("backlit-demo-*/bd1601.vcd"))) == 1
    asked = demo("--out", "backlit-demo/traces")
    assert (asked.exit_code, "give --out another folder" in asked.output) == (2, True)
