"""The HTML report, as text and in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest
from click.testing import CliRunner

from backlit_host._cli import cli
from backlit_host.recording import save, write_report
from backlit_host.trace import MS, SECOND, US, Trace
from waveforms import CASES, started

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
MARKUP = "<img src=x onerror=document.title='run'>"
PROBE = """<script>onload = () => {
const all = (selector, get) => [...document.querySelectorAll(selector)].map(get);
const inside = (a, b) => a.left >= b.left - 1 && a.right <= b.right + 1 && a.top >= b.top - 1;
const box = element => element.getBoundingClientRect();
document.body.dataset.seen = JSON.stringify({
  title: document.title, text: document.body.innerText, images: document.images.length,
  overflow: document.documentElement.scrollWidth - innerWidth,
  verdict: all(".verdict", e => getComputedStyle(e).color),
  light: all(".light path[style*='stroke:var(--light)']", e => [box(e).width, box(e).height]),
  zooms: all(".finding", e => e.querySelectorAll("svg").length),
  shaded: all(".finding path[style*='fill:var(--fail)']", e => e.getBBox().width),
  clipped: all("svg text", e => inside(box(e), box(e.closest("svg"))) ? "" : e.textContent),
  dead: all("a[href^='#']", a => document.getElementById(a.hash.slice(1)) ? "" : a.hash),
})}</script>"""


def in_browser(page, width):
    """What Chromium makes of the page, with the policy that forbids scripts taken out."""
    text = re.sub("<meta http-equiv[^>]*>", "", page.read_text(encoding="utf-8"))
    probed = page.with_name("probed.html")
    probed.write_text(text + PROBE, encoding="utf-8")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        f"--disable-component-update --disable-sync --window-size={width},900 --dump-dom"
    )
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    profile = f"--user-data-dir={page.parent / 'profile'}"
    command = [BROWSER, *flags.split(), *as_root, profile, probed.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
    return json.loads(html.unescape(re.search('data-seen="([^"]*)"', dom)[1]))


@pytest.fixture
def page(tmp_path):
    wave = started("bd6142").pwm("pwm", MS, 400 * US, 20).pwm("pwm", MS, 2 * US, 1)
    trace = wave.pwm("pwm", MS, 400 * US, 20).trace()
    name = f"{MARKUP}.vcd" if os.name == "posix" else "a.vcd"
    save(Trace([MARKUP, "enable"], 0, trace.events, end=trace.end), tmp_path / name)
    arguments = ["--chip", "bd6142", "--pin", f"pwm={MARKUP}", "--report", tmp_path / "out.html"]
    result = CliRunner().invoke(cli, ["check", *map(str, [tmp_path / name, *arguments])])
    assert result.exit_code == 1, result.output
    return tmp_path / "out.html"


def test_the_page_is_self_contained_and_names_stay_text(page):
    text = page.read_text(encoding="utf-8")
    assert not re.search(r"<(script|img|link)|url\(|href=\"[^#]", text)
    assert MARKUP in html.unescape(text)


@pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")
@pytest.mark.parametrize("width", [1200, 500])
def test_in_a_browser(page, width):
    seen = in_browser(page, width)
    assert (seen["images"], seen["title"] != "run") == (0, True)
    assert f"pwm = {MARKUP}" in seen["text"]
    assert "1 rule broken" in seen["text"]
    assert re.search(r"pwm_high\s+≥ 5 µs\s+2 µs\s+−3 µs\s+27 ms\s+Broken", seen["text"])
    assert re.search(r"enable_low\s+≥ 50 µs\s+Not exercised", seen["text"])
    assert seen["verdict"] == ["rgb(192, 38, 45)"]
    ((light_width, light_height),) = seen["light"]
    assert (light_width > 500, light_height > 100) == (True, True)
    # The close-up spans four times the 5 µs limit, so the 2 µs runt fills a tenth of it.
    assert (seen["zooms"], seen["shaded"]) == ([2], [pytest.approx(85.4, abs=0.2)])
    assert seen["overflow"] <= 0
    assert not any(seen["clipped"] + seen["dead"])


def test_one_page_holds_several_runs_and_a_waveform_for_every_rule(tmp_path):
    runs = [(c.id, c.chip, c.trace(-8 * SECOND // c.samplerate), c.options) for c in CASES]
    analyses = write_report(tmp_path / "all.html", runs, title="Every rule")
    assert [analysis.title for analysis in analyses] == [case.id for case in CASES]
    sections = (tmp_path / "all.html").read_text(encoding="utf-8").split("<section")[1:]
    for case, section in zip(CASES, sections, strict=True):
        assert f'aria-label="The pins around {case.rule} at' in section
        assert not re.search(r"\bnan\b|\binf\b", section)


def test_a_finding_deep_in_a_long_run_is_drawn_without_reading_every_cycle(tmp_path):
    day = 25_000 * 86_400
    wave = started("bd6142").pwm("pwm", 40 * US, 20 * US, day).pwm("pwm", 40 * US, 2 * US, day)
    write_report(tmp_path / "day.html", [("Two days", "bd6142", wave.trace(), {})])
    text = (tmp_path / "day.html").read_text(encoding="utf-8")
    assert "2,160,000,000 times" in text
    assert len(text) < 100_000
