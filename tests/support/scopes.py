"""Analog signals, and files of them as each instrument writes them."""

import struct
import zipfile

import numpy as np


def pwm(times, hertz, duty, low=0.0, high=3.3, phase=0.13):
    return np.where((times * hertz - phase) % 1 < duty, high, low)


def noisy(values, deviation, seed=1):
    return values + np.random.default_rng(seed).normal(0, deviation, len(values))


def ringing(values, overshoot=0.45, samples=5):
    """Each edge overshoots, and swings back by two thirds as much each time."""
    steps = np.arange(12 * samples)
    tail = overshoot * np.cos(np.pi * steps / samples) * 0.66 ** (steps / samples)
    return values + np.convolve(np.diff(values, prepend=values[0]), tail)[: len(values)]


def _rows(columns, forms, separator=",", end=""):
    cells = zip(*columns, strict=True)
    return "".join(separator.join(map(format, row, forms)) + end + "\n" for row in cells)


def rigol(times, a, b):
    start, step = times[0] - 22 * (times[1] - times[0]), times[1] - times[0]
    head = f"X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,{start:e},{step:e},\n"
    return head + _rows([range(22, len(a) + 22), a, b], ["d", ".2e", ".2e"], end=",")


def old_rigol(times, a, b):
    return "X,CH1,CH2,\nSecond,Volt,Volt,\n" + _rows([times, a, b], [".7e", ".5e", ".5e"], end=",")


def siglent(times, a, b):
    head = (
        f"Record Length,Analog:{len(a)}\nSample Interval,Analog:{times[1] - times[0]:E}\n"
        "Vertical Units,CH1:V,CH2:V,\nVertical Scale,CH1:1.00,CH2:1.00,\n"
        "Vertical Offset,CH1:0.00000,CH2:0.00000,\nHorizontal Units,us\n"
        "Horizontal Scale,0.0005000000\nModel Number,SDS1104X-E\nSerial Number,0\n"
        "Software Version,6.1.37\nSource,CH1,CH2\nSecond,Volt,Volt\n"
    )
    return head + _rows([times, a, b], [".11f", ".5f", ".5f"])


def siglent_beside(times, a, b):
    left = ["Vertical Unit,CH1:V,", "Vertical Scale,CH1:1.00,", "Horizontal Units,us,"]
    rows = _rows([times, a, b], [".11f", ".5f", ".5f"]).splitlines(keepends=True)
    step = times[1] - times[0]
    head = f"Record Length,{len(a)},,Source,CH1,CH2\nSample Interval,{step:E},,Second,Volt,Volt\n"
    return head + "".join(f"{left[n] if n < 3 else ',,'},{row}" for n, row in enumerate(rows))


def keysight(times, a, b):
    early = f"{2 * times[0] - times[1]:+.6E},,\n"  # before the record begins
    return "x-axis,1,2\nsecond,Volt,Volt\n" + early + _rows([times, a, b], ["+.6E"] * 3)


def tektronix(times, a, b):
    def settings(name):
        interval = f"Sample Interval,{times[1] - times[0]:e}"
        given = [f"Record Length,{len(a):e}", interval, "Trigger Point,1250", ","]
        return [*given, f"Source,{name}", "Vertical Units,V", "Horizontal Units,s", "Pt Fmt,Y"]

    def cells(name, n, volts):
        return f"{settings(name)[n] if n < 8 else ','},,{times[n]:17.12f},{volts[n]:10.5f},"

    return "".join(cells("CH1", n, a) + cells("CH2", n, b) + "\n" for n in range(len(a)))


def newer_tektronix(times, a, b):
    head = (
        f"Model,MSO2024\nFirmware Version,1.25\n\nRecord Length,{len(a)}\nLabel,,\nTIME,CH1,CH2\n"
    )
    return head + _rows([times, a, b], [".6e", ".3g", ".3g"])


def picoscope(times, a, b):
    head = "Time;Channel A;Channel B\n(ms);(V);(mV)\n\n"
    return head + _rows([times * 1e3, a, b * 1e3], [".8f"] * 3, ";").replace(".", ",")


def ltspice(times, a, b):
    """Only the samples beside an edge, and a few between."""
    moves = np.abs(np.diff(a)) + np.abs(np.diff(b)) > 1
    kept = np.append(moves, True) | np.append(True, moves) | (np.arange(len(a)) % 97 == 0)
    columns = [times[kept] - times[0], a[kept], b[kept]]
    return "time\tV(pwm)\tV(enable)\n" + _rows(columns, [".15e", ".6e", ".6e"], "\t")


def plain(times, a, b):
    return "Time [s],Channel 0,Channel 1\n" + _rows([times, a, b], [".9f", ".3f", ".3f"])


TABLES = {
    rigol: ("CH1", "CH2"),
    old_rigol: ("CH1", "CH2"),
    siglent: ("CH1", "CH2"),
    siglent_beside: ("CH1", "CH2"),
    keysight: ("1", "2"),
    tektronix: ("CH1", "CH2"),
    newer_tektronix: ("CH1", "CH2"),
    picoscope: ("Channel A", "Channel B"),
    ltspice: ("V(pwm)", "V(enable)"),
    plain: ("Channel 0", "Channel 1"),
}


def table(path, times, **channels):
    head = ",".join(["Time [s]", *channels])
    columns = np.column_stack([times, *channels.values()])
    np.savetxt(path, columns, ["%.9f", *["%.6g"] * len(channels)], ",", header=head, comments="")
    return path


def saleae_digital(initial, begin, end, edges, rate=None):
    """Version 1 if it has a rate."""
    body = struct.pack(f"<ddQ{len(edges)}d", begin, end, len(edges), *edges)
    if rate is None:
        return b"<SALEAE>" + struct.pack("<iiI", 0, 0, initial) + body
    return b"<SALEAE>" + struct.pack("<iiQId", 1, 0, 1, initial, rate) + body


def saleae_analog(begin, rate, downsample, volts, version=0):
    head = struct.pack("<iidQQQ", 0, 1, begin, rate, downsample, len(volts))
    if version:
        head = struct.pack("<iiQdddqQ", 1, 1, 1, begin, 0, rate, downsample, len(volts))
    return b"<SALEAE>" + head + np.asarray(volts, "<f4").tobytes()


def dsview_session(path, rate, channels, block=8):
    """`channels` maps a probe's number to its name and its bits."""
    samples = len(next(iter(channels.values()))[1])
    header = "[version]\nversion = 3\n[header]\ndevice mode = 0\ncapturefile = data\n"
    header += f"total samples = {samples}\nsamplerate = {rate}\n"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for probe, (name, bits) in channels.items():
            header += f"probe{probe} = {name}\n trigger{probe} = 0\n"
            data = np.packbits(np.asarray(bits, np.uint8), bitorder="little").tobytes()
            for number, first in enumerate(range(0, len(data), block)):
                archive.writestr(f"L-{probe}/{number}", data[first : first + block])
        archive.writestr("header", header)
    return path
