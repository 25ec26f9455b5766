"""Tables as analysers, spreadsheets and people save them."""

import pytest

from backlit_host.recording import load
from backlit_host.trace import MS, NS, US
from backlit_host.trace.formats import _text

CLEAN = """\
Time [s],pwm,enable
-0.001500000,0,0
-0.001000000,0,1
0.000125000,1,1
0.000375500,0,1
0.002000000,0,1
"""
ROWS = CLEAN.partition("\n")[2]
CHANGES = [(-1 * MS, 2), (125 * US, 3), (375_500 * NS, 2)]
LEVELS = ["0,0", "0,1", "1,1", "0,1", "0,1"]
MICROSECONDS = ["-1500", "-1000", "125", "375.5", "2000"]


def timed(header, times):
    rows = (f"{time},{levels}\n" for time, levels in zip(times, LEVELS, strict=True))
    return f"{header},pwm,enable\n{''.join(rows)}"


def european(text):
    return text.replace(",", ";").replace(".", ",")


def each_row(edit, text=CLEAN):
    return "".join(f"{edit(line.split(','))}\n" for line in text.splitlines())


@pytest.fixture(params=[1 << 19, 7], ids=["whole", "in pieces"])
def read(request, tmp_path, monkeypatch):
    monkeypatch.setattr(_text, "PIECE", request.param)

    def read(content, **options):
        path = tmp_path / "recording"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        trace = load(path, **options)
        return trace, list(trace.changes())

    return read


SAME = {
    "clean": CLEAN,
    "semicolons and decimal commas": european(CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": european(CLEAN).replace(";", "\t"),
    "aligned with blanks": each_row(lambda cells: "".join(cell.rjust(14) for cell in cells)),
    "blanks after commas": CLEAN.replace(",", ", "),
    "quoted": each_row(lambda cells: ",".join(f'"{cell}"' for cell in cells)),
    "quoted decimal commas": each_row(lambda c: f'"{c[0].replace(".", ",")}",{c[1]},{c[2]}'),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows code page": timed("Time [µs]", MICROSECONDS).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "titles": "sep=,\nBench 3,,\n2024\nChannels,2\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "comments": CLEAN.replace("\n", "\n# a, b, c\n; note\n"),
    "header in a comment": "# " + CLEAN,
    "separator ends each row": CLEAN.replace("\n", ",\n"),
    "units in a row": "Time,pwm,enable\n"
    + timed("ms", [-1.5, -1, 0.125, 0.3755, 2]).replace("pwm,enable", ","),
    "upper case": CLEAN.replace("Time [s]", "TIME [S]"),
    "words": CLEAN.replace(",0", ",Low").replace(",1", ",TRUE"),
    "levels with a point": CLEAN.replace(",0", ",0.0").replace(",1", ",1.0"),
    "time last": each_row(lambda cells: ",".join(cells[1:] + cells[:1])),
    "remarks": each_row(lambda cells: ",".join([*cells, '"a, b"'])),
    "ms": timed("t (ms)", [-1.5, -1, ".125", 0.3755, "+2."]),
    "µs": timed("time_us", MICROSECONDS),
    "ns": timed("timeNs", [-1500000, -1000000, 125000, 375500, 2000000]),
    "exponents": timed("Time/s", ["-1.5E-03", "-1e-3", "1.25e-4", 0.0003755, "2E-3"]),
    "units in the cells": timed("Time", ["-1.5 ms", "-1ms", "125 µs", "375500 ns", "0.002 s"]),
    "a real minus sign": CLEAN.replace("-", "−"),
    "Logic 1's fifteen places": CLEAN.replace("00,", "00000000,"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_variant_reads_as_the_clean_file(read, content):
    trace, changes = read(content)
    assert (trace.pins, trace.initial, changes) == (("pwm", "enable"), 0, CHANGES)
    assert (trace.start, trace.end) == (-1500 * US, 2 * MS)


REFUSED = {
    "line 4: .* no number for its time": CLEAN.replace("0.000125000", "soon"),
    "line 2: 'n/a,0,0' has no number": CLEAN.replace("-0.001500000", "n/a"),
    "line 2: '#DIV/0!,0,0' has no number": CLEAN.replace("-0.001500000", "#DIV/0!"),
    "line 5: 'nan,0,1' has no number": CLEAN.replace("0.000375500", "nan"),
    "line 4: .* no level for 'pwm'": CLEAN.replace("1,1", "3.3,1"),
    "line 4: .* no level for 'enable'": CLEAN.replace("1,1", "1,"),
    "line 5: .* earlier than the row before": CLEAN.replace("0.000375500", "0.0001"),
    "line 6: .* truncated": CLEAN[:-3],
    "line 5: .* more than 3 cells": CLEAN.replace("0.000375500", "0,0003755"),
    "line 2: .* no unit.*--time-unit": timed("time", [0, 10, 20, 30, 40]),
    "line 1: 'min' is no unit": timed("Time [min]", MICROSECONDS),
    "line 6: .* 46 days": CLEAN.replace("0.002000000", "1e9"),
    "time column of its own": "Time[s],A,Time[s],B\n0.1,0,0.2,1\n0.3,1,0.4,0\n",
    "--samplerate": "pwm\n0\n1\n0\n",
    "no rows": "Time [s],pwm\n",
    "is empty": "\n",
    "gzip": b"\x1f\x8b\x08\0",
    "neither text nor": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
}


@pytest.mark.parametrize(("message", "content"), REFUSED.items(), ids=REFUSED)
def test_a_bad_table_is_refused_with_its_cause(read, message, content):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("message", "content"),
    [
        ("line 7 runs past the limit", CLEAN + "1" * 70_000),
        ("line 1 runs past the limit", "a" * 3_000_000),
        ("1025 channels, and a trace holds", "Time [s]" + ",c" * 1025 + "\n0.5" + ",1" * 1025),
    ],
    ids=["long row", "one long line", "channels"],
)
def test_limits(tmp_path, message, content):
    (tmp_path / "big.csv").write_text(content)
    with pytest.raises(ValueError, match=message):
        list(load(tmp_path / "big.csv").changes())


def test_options_supply_what_the_file_lacks(read):
    assert read(timed("time", MICROSECONDS), time_unit="us")[1] == CHANGES
    samples = timed("Sample", [-3000, -2000, 250, 751, 4000])
    assert read(samples, samplerate="2 MHz")[1] == CHANGES
    assert read(samples.partition("\n")[2], samplerate=2e6)[1] == CHANGES


def test_times_without_a_unit_are_seconds_and_a_note_says_so(read):
    trace, changes = read(ROWS)
    assert (trace.pins, changes) == (("D0", "D1"), CHANGES)
    assert "seconds" in trace.notes[0]


@pytest.mark.parametrize(
    "times",
    [
        ["2024-02-29T23:59:59.999999950+01:00", "2024-03-01T00:00:00.000000025+01:00"],
        ["2024-02-29 23:59:59.999999950Z", "2024-03-01 01:00:00.000000025+0100"],
        ["1709247599.999999950", "1709247600.000000025"],
    ],
)
def test_wall_clock_times_keep_their_nanoseconds(read, times):
    trace, changes = read(f"Time [s],a\n{times[0]},0\n{times[1]},1\n")
    assert [time - trace.start for time, _ in changes] == [75 * NS]


def test_no_data_makes_no_edge(read):
    trace, changes = read("Time [s],a,b\n0,X,0\n1,1,0\n2,X,1\n3,1,1\n4,0,X\n")
    assert (trace.initial, changes) == (1, [(2000 * MS, 3), (4000 * MS, 2)])


@pytest.mark.parametrize(
    ("label", "cells"),
    [("Data[Hex]", "0x00 0x0A 0x1B"), ("Data[Hex]", "0 A 1B"), ("Data[Dec]", "0 10 27")],
)
def test_logic_1_packs_the_channels_into_one_number(read, label, cells):
    rows = "".join(f"0.00{n}, {cell}\n" for n, cell in enumerate(cells.split()))
    trace, changes = read(f"Time[s], {label}\n{rows}")
    assert (trace.pins[3], changes) == ("Channel 3", [(MS, 10), (2 * MS, 27)])


SIGROK = "; CSV generated by libsigrok 0.5.2\n; Channels (2/8): a, b\n; Samplerate: 24 MHz\n"


@pytest.mark.parametrize(
    "content",
    [
        SIGROK + "logic,logic\n0,1\n0,1\n0,1\n1,1\n1,1\n1,1\n0,0\n",
        SIGROK.replace(" MHz", "\u00a0MHz") + "logic;logic\n0;1\n0;1\n\n0;1\n1;1\n1;1\n1;1\n0;0\n",
        SIGROK + "Time,a,b\n41,0,1\n164,1,1\n287,0,0\n",
        SIGROK + "Time,a,b\n4.1E+02,0,1\n533.0,1,1\n656,0,0\n",
        SIGROK
        + "nanoseconds,logic,logic\n0,0,1\n42,0,1\n83,0,1\n125,1,1\n167,1,1\n208,1,1\n250,0,0\n",
        SIGROK + "logic,logic,V DC\n" + "0,1,0\n" * 3 + "1,1,0.5\n" * 3 + "0,0,1\n",
    ],
    ids=[
        "default",
        "resaved",
        "0.5.2 without repeats",
        "cut in a spreadsheet",
        "newer, with times",
        "analog",
    ],
)
def test_sigrok_rate_beats_its_time_column(read, content):
    trace, changes = read(content)
    assert (trace.pins, trace.start, changes) == (("a", "b"), 0, [(125 * NS, 3), (250 * NS, 0)])


@pytest.mark.parametrize("names", [("0", "1"), ("4", "7"), ("T", "MS")])
def test_sigrok_channel_names_may_look_like_data_or_times(read, names):
    head = SIGROK.replace("a, b", ", ".join(names)) + ",".join(names)
    trace, changes = read(head + "\n" + "1,0\n" * 3 + "1,1\n" * 3)
    assert (trace.pins, trace.initial, changes) == (names, 1, [(125 * NS, 3)])


def test_sigrok_table_whose_times_are_lost_is_refused(tmp_path):
    path = tmp_path / "dedup.csv"
    path.write_text(SIGROK + "Time,a,b\n" + "".join(f"{n * 42},{n % 2},0\n" for n in range(50)))
    with pytest.raises(ValueError, match="without dedup"):
        load(path)


@pytest.mark.parametrize(
    ("rate", "samples", "resolution"),
    [
        (24e6, [n * 24001 + n % 2 * 130 for n in range(12)], 41_667 + NS),
        (10e6, [n * 10001 + n % 2 * 130 for n in range(12)], 100 * NS),
        (1e6, [0, 1000, 1004, 2000, 3000], NS),  # round numbers are no evidence of a slow analyser
        (1e5, [n * 100 + n // 2 for n in range(12)], 10 * US),  # but jitter is
    ],
)
def test_a_rate_that_is_not_stated_shows_in_the_times(tmp_path, rate, samples, resolution):
    rows = "".join(f"{sample / rate:.9f},{n % 2}\n" for n, sample in enumerate(samples))
    (tmp_path / "a.csv").write_text(f"Time [s],a\n{rows}")
    assert load(tmp_path / "a.csv").resolution == resolution
