"""Value Change Dumps in each writer's dialect."""

import pytest

from backlit_host.recording import load
from backlit_host.trace import NS
from backlit_host.trace.formats import _text

HEADER = """\
$timescale 1 ns $end
$var wire 1 ! a $end
$var wire 1 # b $end
$enddefinitions $end
"""

DIALECTS = {
    "PulseView": """$date today $end $comment
  Acquisition with 2/8 channels at 100 MHz
$end
$timescale 10 ns $end
$scope module libsigrok $end
$var wire 1 # a $end
$var wire 1 $ b $end
$upscope $end
$enddefinitions $end
#0 0# 1$
#10 1#
#25 0# 0$
#40
""",
    "GTKWave": """$version
\tGTKWave Analyzer
$end
$timescale
\t1fs
$end
$timezero
\t-7000000
$end
$scope module top $end
$var reg 8 b bus [7:0] $end
$var real 1 r volts $end
$scope module dut $end
$var wire 1 b1 a $end
$var wire 1 #1 b $end
$upscope $end
$upscope $end
$enddefinitions $end
#7000000
$dumpvars
bxx01 b
r3.3 r
b0 b1
1#1
$end
#107000000
b101 b b1 b1
$comment 0b1 #5 but $end
#257000000
0b1
r1e-3 r
b0 #1
#407000000
""",
    "Wokwi": "$version Wokwi.com $end\n$timescale 1ns $end\n$scope module logic $end\n"
    + HEADER.partition("\n")[2]
    + "#0\n0!\n#0\n1#\n#100\n1!\n#100\n1#\n#250\n0!\n#250\n0#\n#400\n0#\n",
    "x and z": HEADER + "#0 x! Z# #20 0! #30 1# #100 1! #120 z! #130 1! X# #250 0! 0# #400 x!",
    "values before the first time": HEADER + "$dumpvars 0! 1# $end #100 1! #250 0! 0# #400",
    "long identifiers": HEADER.replace("!", "identifier1").replace("#", "identifier2")
    + "#0 0identifier1 1identifier2 #100 1identifier1 #250 0identifier1 0identifier2 #400",
}


@pytest.fixture(params=[1 << 19, 5], ids=["whole", "in pieces"])
def read(request, tmp_path, monkeypatch):
    monkeypatch.setattr(_text, "PIECE", request.param)

    def read(text, encoding="utf-8"):
        (tmp_path / "dump.txt").write_bytes(text.encode(encoding))
        trace = load(tmp_path / "dump.txt")
        return trace, list(trace.changes())

    return read


@pytest.mark.parametrize("windows", [False, True])
@pytest.mark.parametrize("text", DIALECTS.values(), ids=DIALECTS)
def test_dialect(read, text, windows):
    trace, changes = read(text.replace("\n", "\r\n"), "utf-16") if windows else read(text)
    assert (trace.pins, trace.initial, trace.start, trace.end) == (("a", "b"), 2, 0, 400 * NS)
    assert changes == [(100 * NS, 3), (250 * NS, 0)]


def test_the_rate_in_the_comment_sets_the_resolution(read):
    assert read(DIALECTS["PulseView"].replace("100 MHz", "4 MHz"))[0].resolution == 250 * NS


def test_notes_say_what_was_left_out(read):
    assert "bus[7:0], volts" in read(DIALECTS["GTKWave"])[0].notes[0]
    assert "a, b had no level" in read(DIALECTS["x and z"])[0].notes[0]


def test_scopes_tell_equal_names_apart(read):
    scopes = "".join(
        f"$scope module {scope} $end $var wire 1 {mark} pwm $end $upscope $end "
        for scope, mark in [("left", "!"), ("right", "%"), ("alias", "!")]
    )
    trace, _ = read(f"$timescale 1 s $end {scopes} $enddefinitions $end #0 1! 0%")
    assert (trace.pins, trace.initial) == (("left.pwm", "right.pwm", "alias.pwm"), 0b101)


REFUSED = {
    "ends before \\$enddefinitions": HEADER[:50],
    "no \\$timescale": HEADER.partition("\n")[2] + "#0 1!",
    "line 1: .* timescale such as": HEADER.replace("ns", "weeks"),
    "line 3: .* should give a type": HEADER.replace("# b", ""),
    "line 7: '#1' is earlier": HEADER + "#0 0! 0#\n#100 1!\n#1",
    "line 6: '1' names no declared": HEADER + "#0 0! 0#\n#100 1",
    "line 6: '1%' names no declared": HEADER + "#0 0! 0#\n#100 1%\n",
    "line 5: '#1.5' is not a whole": HEADER + "#1.5 0! 0#\n",
    "line 5: '7!' is not a time or a value": HEADER + "#0 7!\n",
    "truncated after 'b1'": HEADER + "#0 0! 0# #5 b1",
    "46 days": HEADER + "#0 0! 0# #999999999999999999",
    "no samples": HEADER,
    "upgrade backlit": "$comment backlit trace format 2, new things $end " + HEADER + "#0 0! 0#",
}


@pytest.mark.parametrize(("message", "text"), REFUSED.items(), ids=REFUSED)
def test_a_bad_dump_is_refused_with_its_cause(read, message, text):
    with pytest.raises(ValueError, match=message):
        read(text)
