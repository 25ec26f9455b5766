"""The PIO program's opcodes. test_micropython.py runs them cycle by cycle into the BD1601 model."""

import inspect
import re
import subprocess
import sys

from backlit.backends import _pulses


def test_the_opcodes_are_what_adafruits_assembler_makes_of_their_comments():
    source = "\n".join(re.findall(r"# \d+: (.*)", inspect.getsource(_pulses)))
    # In its own process, because it brings Blinka's `micropython` module with it.
    script = "import sys, adafruit_pioasm; print(*adafruit_pioasm.assemble(sys.argv[1]))"
    printed = subprocess.check_output([sys.executable, "-c", script, source], text=True)
    assert tuple(map(int, printed.split())) == _pulses.PROGRAM
