"""Whatever is done to a file, a reader gives a sound trace or a ValueError that names it."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exports
import scopes
from backlit_host.recording import load, measure
from backlit_host.trace.formats._text import Text

PINS = ["pwm", "enable"]
ROWS = [(0, 0), (3, 2), (7, 3), (12, 2), (17, 3), (22, 0), (25, 0)]
OTHERS = [
    b"Time [s],a\n2024-03-01T00:00:00.5+01:00,0\n2024-03-01T00:00:01.5+01:00,X\n",
    b'"Time";"Data[Hex]"\n"1,5 ms";0x0F\n"2 s";0x10\n',
    b"$timescale 1fs $end $timezero -5 $end $var wire 1 b a $end $var reg 2 ! c $end\n"
    b"$enddefinitions $end $dumpvars xb b10 ! $end #9000 b1 b $comment c $end #12000 zb\n",
]
SPLINTERS = [
    *(bytes([char]) for char in b'\n\r\t ,;."#$-+01xbse\0\xff'),
    *(b"9" * 19, b"9" * 5000, b"e999", b"$end", b"$comment ", b"Time", "µ²٣".encode()),
]
edits = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([0, 0, 1, 1, 4, 30, 10_000]),
        st.sampled_from([b"", *SPLINTERS]) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=4,
)


def mutate(data, edits):
    for where, cut, splinter in edits:
        place = int(where * len(data))
        data = data[:place] + splinter + data[place + cut :]
    return data


def assert_sound_or_refused(path):
    refusal = None
    try:
        trace = load(path)
        changes = list(trace.changes())
        measure(trace)
    except ValueError as error:
        refusal = error
    if refusal:
        assert str(refusal).startswith(f"cannot read {path}: ")
        # The cause is a message of ours, not one that leaked out of a library.
        assert type(refusal.__cause__) is ValueError
        assert not any(
            word in str(refusal) for word in ("invalid literal", "int(", "arg is", "shape")
        )
        return
    times = [trace.start, *(time for time, _ in changes)]
    states = [trace.initial, *(state for _, state in changes)]
    assert (np.diff(times) > 0).all()
    assert (np.diff(states) != 0).all()
    assert times[-1] <= trace.end
    assert max(states) < 1 << len(trace.pins)


@pytest.fixture(scope="module")
def seeds(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "file"
    contents = []
    for write in exports.FORMATS:
        write(path, PINS, ROWS, 1_000_000)
        contents.append(path.read_bytes())
    return path, contents + OTHERS


@pytest.mark.filterwarnings("error")
@settings(max_examples=1000, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(exports.FORMATS) + len(OTHERS) - 1), edits)
def test_damaged_files(seeds, which, edits):
    path, contents = seeds
    path.write_bytes(mutate(contents[which], edits))
    assert_sound_or_refused(path)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(edits)
def test_damaged_sigrok_metadata(seeds, edits):
    metadata = (
        b"[device 1]\ncapturefile=logic-1\nsamplerate=1.5 MHz\nprobe1=a\nprobe9=b\nunitsize=2"
    )
    exports.write_session(seeds[0], mutate(metadata, edits), {"logic-1": bytes(range(48))})
    assert_sound_or_refused(seeds[0])


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(-(10**18), 10**18), st.integers(0, 12)), min_size=1))
def test_decimals_are_exact(numbers):
    values = [Decimal(digits).scaleb(-places) for digits, places in numbers]
    cells = [f"{value:f}" for value in values]
    ends = np.cumsum([len(cell) + 1 for cell in cells]) - 1
    starts = ends - [len(cell) for cell in cells]
    whole, fraction, valid = Text(" ".join(cells).encode()).decimals(starts, ends, 12)
    assert valid.all()
    read = [w * 10**12 + f for w, f in zip(whole.tolist(), fraction.tolist(), strict=True)]
    assert read == [digits * 10 ** (12 - places) for digits, places in numbers]


def analog_files(folder):
    times = np.arange(40) * 1e-4
    volts = scopes.pwm(times, 1000, 0.4)
    files = [write(times, volts, 3.3 - volts).encode() for write in scopes.TABLES]
    files += [scopes.saleae_digital(1, 0, 1, [0.1, 0.2, 0.7], rate) for rate in (None, 1e6)]
    files += [scopes.saleae_analog(0, 10_000, 1, volts, version) for version in (0, 1)]
    files += [b"; libsigrok4DSL\n; Sample rate: 1 MHz\nTime(s), a\n0,0\n0.001,1\n0.002,0\n"]
    files += [
        b"#Digilent WaveForms Logic Acquisition\nTime (s),Bus,a\n0,X,0\n1e-3,h3,1\n2e-3,X,0\n"
    ]
    session = scopes.dsview_session(folder / "a.dsl", "1 MHz", {0: ("a", volts > 1)})
    return [*files, session.read_bytes()]


@settings(max_examples=900, derandomize=True, database=None, deadline=None)
@given(which=st.integers(0, 16), edits=edits)
def test_a_damaged_file_of_any_instrument(tmp_path_factory, which, edits):
    folder = tmp_path_factory.getbasetemp()
    (folder / "damaged").write_bytes(mutate(analog_files(folder)[which], edits))
    assert_sound_or_refused(folder / "damaged")
