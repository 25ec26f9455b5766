import codecs
import re
import subprocess
import sys
from dataclasses import replace

import pytest

from backlit_host import boardfile
from backlit_host.boardfile import BoardFileError, Leds, Supply, loads, schema
from backlit_host.boardfile.fields import Gpio

TEXT = """\
chip = "bd6142"
frequency = "1 kHz"  # über 200 Hz

[pins]
enable = 14
pwm = 15

[leds]
strings = 6
series = 8
vf = "3.2 V"
current = "20 mA"

[supply]
min = "7 V"
max = "21 V"

[parts]
riset = "36k"
inductor = "10 µH"
"""


def test_a_whole_file():
    board = loads(TEXT)
    assert (board.chip, board.platform) == ("bd6142", "micropython")
    assert board.pins == {"enable": 14, "pwm": 15}
    assert board.options == {"frequency": 1000}
    assert board.leds == Leds(strings=6, series=8, vf=3.2, current=0.02)
    assert board.supply == Supply(7, 21)
    assert board.parts == {"riset": 36e3, "inductor": 10e-6}
    assert board.model_options() == {"frequency": 1000, "strings": 6, "led_current": 0.02}


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("cp1252"),
        TEXT.replace(" ", "\xa0").encode(),
        TEXT.replace("µ", "u").upper().encode(),
        TEXT.replace("bd6142", "BD6142AMUV-E2").replace("15", '"GP15"').encode(),
        ("format = 1\n" + TEXT.replace("6\n", '"6"\n')).encode(),
    ],
    ids=["bom", "crlf", "cr", "utf-16", "cp1252", "nbsp", "capitals", "names", "quoted"],
)
def test_files_as_people_save_them(tmp_path, data):
    path = tmp_path / "board.toml"
    path.write_bytes(data)
    assert boardfile.load(path) == replace(loads(TEXT), path=path)


@pytest.mark.parametrize("name", [18, '"18"', '"GP18"', '"GPIO18"', '"gpio 18"', '"board.D18"'])
def test_gpio_names(name):
    assert loads(f'chip = "bd1601"\npins.en = {name}').pins == {"en": 18}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"20 mA"', "20", '[leds] current: 20 reads as 20 A, which is outside 100 µA to 500 mA: '
         'did you mean "20 mA"?'),
        ('"36k"', "36", 'did you mean "36 kΩ"?'),
        ('"36k"', '"36m"', 'did you mean "36 kΩ"?'),
        ('"10 µH"', "4.7", 'did you mean "4.7 µH"?'),
        ('"1 kHz"', "1", 'did you mean "1 kHz"?'),
        ('"36k"', '"36,000"', "[parts] riset: the comma"),
        ('"3.2 V"', '"3.2 A"', "[leds] vf: '3.2 A' is a current, not a voltage"),
        ('"36k"', "36k", 'line 19, \'riset = 36k\', is not valid TOML'),
        ('"36k"', "“36k”", 'write riset = "36k"'),
        ("pwm = 15", "pwm = 15\npwm = 16", "given twice"),
        ("pwm = 15", "pwm = 15\nPWM = 16", "[pins] pwm is given twice, once as PWM"),
        ("pwm = 15", "pwm = 14", "[pins] pwm: GPIO 14 is already used by [pins] enable"),
        ("pwm = 15", "pwm = 48", "[pins] pwm: there is no GPIO 48"),
        ("pwm = 15", "pwm = -1", "[pins] pwm: -1 is not a GPIO"),
        ("pwm = 15", "pwm = true", "[pins] pwm: True is not a GPIO"),
        ("pwm = 15", 'pwm = "vcc"', "leave the key out if the pin is tied to a rail"),
        ("enable", "enabel", "unknown key [pins] enabel for the BD6142: did you mean enable?"),
        ("riset", "rset", "did you mean riset?"),
        ("riset", "rsense", "unknown key [parts] rsense for the BD6142"),
        ("frequency", "dimming", "unknown key dimming for the BD6142"),
        ("frequency", "riset", "move it under [parts]"),
        ("pwm = 15", "retries = 1", "move it above the first [table]"),
        ("[leds]", "[led]", "unknown table [led]: did you mean leds?"),
        ("[pins]", "[[pins]]", "pins is a table"),
        ("strings = 6", "strings = 6.5", "[leds] strings: 6.5 is not a whole number"),
        ("strings = 6", "strings = true", "[leds] strings: True is not a whole number"),
        ('"7 V"', '"27 V"', "[supply] min (27 V) is above max (21 V)"),
        ("vf =", "vf_max = 3\nvf =", "[leds] vf (3.2 V) is above vf_max (3)"),
        ('chip = "bd6142"', "", "chip is missing"),
        ("bd6142", "bd6143", "chip: unknown chip 'bd6143'"),
        ('"bd6142"', "6142", "chip: 6142 is not a name"),
        ("chip =", 'platform = "micropyton"\nchip =', "did you mean micropython?"),
        ("chip =", "format = 2\nnew_key = 1\nchip =", "format 2, and this backlit reads up to 1"),
    ],
)  # fmt: skip
def test_errors_name_the_key_and_the_fix(old, new, message):
    with pytest.raises(BoardFileError, match=re.escape(message)):
        loads(TEXT.replace(old, new))


def test_a_pi_has_fewer_gpios():
    assert loads('chip = "bd1601"\npins.en = 28').pins == {"en": 28}
    with pytest.raises(BoardFileError, match="0 to 27"):
        loads('chip = "bd1601"\nplatform = "linux"\npins.en = 28')


def test_only_the_bd6586s_enables_share_a_pin():
    assert loads('chip = "bd6586"\npins = {en1 = 3, en2 = 3}').pins == {"en1": 3, "en2": 3}
    with pytest.raises(BoardFileError, match="already used"):
        loads('chip = "bd6586"\npins = {en1 = 3, en2 = 3, pwm = 3}')


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ('chip = "bd6142"\nsoft_start_us = "6 ms"', {"soft_start_us": 6000}),
        ('chip = "bd6142"\nsoft-start-us = 6000', {"soft_start_us": 6000}),
        ('chip = "bd6142"\nparts.rfset = "56k"\nleds.strings = 2', {}),
        ('chip = "bl9590"\nlock_ms = "2s"\nretries = 2', {"lock_ms": 2000, "retries": 2}),
        ('chip = "bl9590"\nparts.rfset = "499k"', {"rfset": 499000}),
        ('chip = "bl9590"\nrfset = "499k"\nparts.rfset = 499000', {"rfset": 499000}),
        ('chip = "bl9590"\nparts.rfset = "VCC"', {}),
        ('chip = "bd6586"\nleds.strings = 3', {"strings": 3}),
        ('chip = "bd6586"\nleds = {strings = 2, sinks_per_string = 2}', {"strings": 4}),
        ('chip = "bd6590"\ndimming = "Power"', {"dimming": "power"}),
        ('chip = "bd6590"\ndetect_strings = "no"', {"detect_strings": False}),
        ('chip = "bd1601"\nmax_step = 43\ncurve = "CIE"', {"max_step": 43, "curve": "cie"}),
    ],
)
def test_options_come_in_the_drivers_units(text, options):
    read = loads(text).options
    assert read == options
    assert list(map(type, read.values())) == list(map(type, options.values()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('chip = "bd6586"\nstrings = 4\nleds.strings = 3', "strings is 4 at the top and 3 by"),
        ('chip = "bl9590"\nrfset = "300k"\nparts.rfset = "499k"', "keep only the one in"),
        ('chip = "bl9590"\nrfset = "300k"\nparts.rfset = "vcc"', "keep only the one in"),
        ('chip = "bl9590"\ndimming = "power"', "dimming: unknown value 'power'"),
        ('chip = "bl9590"\nparts.osc = 750000', "choose from open, vcc, gnd"),
        ('chip = "bl9590"\nlock_ms = "1 us"', "outside 1 ms"),
        ('chip = "bd1601"\nbackend = "x"', "unknown key backend"),
    ],
)
def test_wrong_options(text, message):
    with pytest.raises(BoardFileError, match=message):
        loads(text)


@pytest.mark.parametrize(
    ("text", "amps"),
    [
        ('chip = "bd6142"\nleds.current = "20mA"', None),
        ('chip = "bd6142"\nleds.current = "20mA"\nparts.riset = "24k"', 0.030),
        ('chip = "bd6590"\nleds.sinks_per_string = 2\nparts.riset = "27k"', 0.032),
        ('chip = "bl9590"\nparts.riset = "vcc"', 0.020),
        ('chip = "bd1601"\nmax_step = 32', 0.030),
    ],
)
def test_led_current_comes_from_what_is_fitted(text, amps):
    assert loads(text).led_current == pytest.approx(amps)


def test_an_added_table_joins_the_pin_checks(monkeypatch):
    monkeypatch.setitem(schema.TABLES, "spare", {schema.ANY: Gpio()})
    monkeypatch.setitem(schema.TABLES, "one", {"sda": Gpio("sda"), "scl": Gpio("scl")})
    monkeypatch.setitem(schema.TABLES, "two", {"sda": Gpio("sda")})
    tables = loads(TEXT + '[spare]\nX = "GP2"\n[one]\nsda = 4\n[two]\nsda = 4').tables
    assert tables == {"spare": {"x": 2}, "one": {"sda": 4}, "two": {"sda": 4}}
    for extra in "[spare]\nx = 15", "[one]\nscl = 4\n[two]\nsda = 4":
        with pytest.raises(BoardFileError, match="already used"):
            loads(TEXT + extra)


def test_finding_the_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert boardfile.find() is None
    with pytest.raises(BoardFileError, match="backlit init"):
        boardfile.load()
    with pytest.raises(BoardFileError, match=r"no board file at other\.toml"):
        boardfile.find("other.toml")
    (tmp_path / "backlit.toml").write_text('chip = "bd1601"')
    assert boardfile.find().chip == "bd1601"
    (tmp_path / "backlit.toml").write_bytes(b"\x81\x00\xff")
    with pytest.raises(BoardFileError, match=r"backlit\.toml: this is not a text file"):
        boardfile.find()


def test_reading_loads_only_what_it_needs():
    script = (
        "import sys; from backlit_host.boardfile import loads\n"
        "board = loads('chip = \"bd6142\"\\npins.pwm = 15')\n"
        "print('backlit_host.design' in sys.modules); board.led_current\n"
        "print({'numpy', 'rich', 'jinja2', 'backlit_host.design.bl9590'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\nset()\n"
