"""Break a copy of the drivers in one way at a time, and show that the hil/ suite catches each.

Usage: python scripts/mutants.py [--firmware FILE.uf2] [WORD]...

With words, only the mutants whose names hold one. Exits 1 if a mutant survives, and 2 if a mutation
no longer applies or the unbroken drivers fail.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
DRIVERS = ROOT / "drivers" / "backlit"


class Mutant(NamedTuple):
    name: str
    chip: str  # as for --chip
    file: str
    pattern: str  # must match once
    replacement: str
    bench: str = "sim"


def constant(chip: str, name: str, value: object, file: str = "", bench: str = "sim") -> Mutant:
    module = file or chip.partition(":")[0]
    pattern = rf"^( *{name} = ).*"
    return Mutant(f"{module}: {name} = {value}", chip, module, pattern, rf"\g<1>{value}", bench)


def figure(chip: str, name: str, old: int, new: int) -> Mutant:
    """One number in a constant that holds several."""
    module = chip.partition(":")[0]
    pattern = rf"^( *{name} = [^#)]*?)\b{old}\b"
    return Mutant(f"{module}: {new} for {old} in {name}", chip, module, pattern, rf"\g<1>{new}")


def edit(chip: str, name: str, old: str, new: str, file: str = "", bench: str = "sim") -> Mutant:
    """`old` is source text, in which any run of white space matches any other."""
    module = file or chip.partition(":")[0]
    pattern = r"\s+".join(map(re.escape, old.split()))
    return Mutant(f"{module}: {name}", chip, module, pattern, new, bench)


# fmt: off
MUTANTS = [
    # Timing constants. _fault's _SAMPLE_MS is not here: it counts only on a platform with no pin
    # interrupts, and these benches all have them.
    figure("bd6142", "_MODE", 100, 90),
    figure("bd6142", "_MODE", 25000, 26000),
    figure("bd6142", "_MODE", 5, 4),
    constant("bd6142", "_CARRYING_US", 11, "_soft_fixed"),
    constant("bd6142", "_RESET_US", 10),
    figure("bd6590:driver", "_DRIVER", 100, 90),
    figure("bd6590:driver", "_DRIVER", 25000, 26000),
    figure("bd6590:driver", "_DRIVER", 5, 4),
    figure("bd6590:power", "_POWER", 100, 90),
    figure("bd6590:power", "_POWER", 1000, 1100),
    figure("bd6590:power", "_POWER", 50, 49),
    constant("bd6590:power", "_SOFT_START_US", 3900),
    constant("bd6590:driver", "_RESET_US", 900),
    figure("bd6586:driver-4", "_DRIVER", 100, 90),
    figure("bd6586:driver-4", "_DRIVER", 10000, 11000),
    figure("bd6586:driver-4", "_DRIVER", 20, 19),
    constant("bd6586:power-4", "_EN_WIDTH_US", 49),
    constant("bd6586:power-4", "_SOFT_START_US", 900),
    constant("bd6586:driver-4", "_RESET_US", 900),
    figure("bl9590:direct", "_DIRECT", 100, 90),
    figure("bl9590:direct", "_DIRECT", 2000, 2100),
    constant("bl9590:direct", "_WIDTH_US", 49),
    constant("bl9590:direct", "_ONE_PERCENT", 640),
    constant("bl9590:analog", "_PLL_HZ_OHMS", 130000000),
    constant("bl9590:direct", "_SCAN_US", 3500),
    constant("bl9590:direct", "_RESET_US", 9000),
    constant("bd1601", "_OFF_US", 550),
    constant("bd1601", "_LONGEST_LOW_US", 5, "backends/_bitbang", "micropython"),
    constant("bd1601", "CLOCK_HZ", 70000, "backends/_pulses", "emulator"),
    constant("bd6142", "_DEBOUNCE_US", 20000, "_fault"),
    constant("bd6142", "_WAIT_MS", 10, "_retries"),
    constant("bd6142", "_FADE_STEP_MS", 50, "_light"),
    edit("bd6142", "half a soft start", "self._owed_us = self._length_us",
         "self._owed_us = self._length_us // 2", "_soft_fixed"),
    edit("bd6142", "a long blind spell", "self._soft_start_us // 1000 + 1", "100"),
    edit("bl9590:analog", "no wait for the PLL", "self._lock_ms + _FIRST_CYCLE_MS", "35"),
    # Sequences
    constant("bd6590:driver", "_CONTROLS", '("rstb", "pwmpow", "pwmdrv")'),
    edit("bd6590:driver", "RSTB rises last", 'out["rstb"](1)', 'out["pwmpow"](1); out["rstb"](1)'),
    edit("bd6590:power", "no long first high", 'dimmer.prime(_SOFT_START_US, out["pwmdrv"])',
         'out["pwmdrv"](1)'),
    edit("bd6586:driver-4", "no wait for soft start", "self._dimmer.stay_low(_SOFT_START_US)",
         "pass"),
    edit("bd6586:driver-4", "EN changes while lit", "self._dimmer.stop()", "pass"),
    edit("bd6586:driver-4", "EN passes through off", "for name in high:",
         'for name in self._out["en1"](0) or self._out["en2"](0) or high:'),
    constant("bd6586:driver-4", "_HIGH", '{4: ("en2",), 3: ("en1",), 2: ("en2", "en1")}'),
    edit("bd6142", "PWM before Enable", "if self._detect:",
         "self._dimmer.go_high()\n        if self._detect:"),
    edit("bl9590:direct", "BRT before /SHDN", 'self._out["shdn"](1)',
         'self._dimmer.go_high(); self._out["shdn"](1)'),
    edit("bl9590:analog", "ENA stays high", 'self._out["ena"](0)', "pass"),
    edit("bd6142", "power goes before the last pulse ends", "if self._tuned_hz: self.settle()",
         "if self._tuned_hz: pass", "_fixed"),
    edit("bd6586:driver-4", "retuned in one step", "if not self._duty:", "if True:", "_fixed"),
    edit("bd6142", "no shortest low", "FULL - self._duty_for(self._mode.width_us * 1000)",
         "FULL - 1", "_fixed"),
    edit("bl9590:direct", "single pulses between steady highs", "if pulsed and duty == FULL:",
         "if False:", "_fixed"),
    # Auto
    edit("bd6590:driver", "no margin on the narrowest pulse", "us * 1020", "us * 990", "_auto"),
    edit("bd6586:driver-4", "no margin on the longest period", "// 100 * 99", "", "_auto"),
    edit("bd6590:power", "no margin on the shortest period", "// 100 * 101", "", "_auto"),
    constant("bd6590:driver", "_STEADY_HZ", 600, "_auto"),
    constant("bd6590:driver", "_USUAL_HZ", 1000, "_pwm"),
    edit("bl9590:direct", "no wait before the first pulse", "if wait_ms:", "if False:", "_auto"),
    edit("bd6590:power", "the gate opens early", "self._priming = self._backend.ticks_us(), us,",
         "self._priming = self._backend.ticks_us(), us // 8,", "_auto"),
    edit("bd6586:driver-4", "power goes in a pulse", "if not dark:", "if False:", "_auto"),
    edit("bd6590:driver", "a high that is off by its overhead", "high and high - 4",
         "high and high - 8", "_score"),
    edit("bd6590:driver", "the period is not lengthened",
         "return (self.narrowest_high << 16) // level", "return self.usual", "_score"),
    edit("bd6586:driver-4", "a fade that counts its cycles twice", "owed -= cycles * (high + low)",
         "owed -= 2 * cycles * (high + low)", "_score"),
    edit("bd6590:driver", "a fade that is even in current", "level_of(brightness, cie)",
         "level_of(brightness, False)", "_score"),
    constant("bd6142", "_CARRIER_US", 14, "_soft_auto"),
    edit("bd6142", "soft start on wide pulses ends early", "self._length_us * 99",
         "self._length_us * 40", "_soft_auto"),
    edit("bd6590:driver", "a pause leaves the chip on", "light._switch_off()", "pass", "_pause"),
    edit("bd6590:driver", "the old score is not dropped", "WRAP = 21", "WRAP = 23",
         "backends/_cycles", "emulator"),
    # Faults
    edit("bd6142", "inverted fault pin", "self._read = backend.input(pin)",
         "read = backend.input(pin); self._read = lambda: not read()", "_fault"),
    edit("bd6590:driver", "a brief fault is lost", "self._was_low = True", "pass", "_fault",
         "micropython"),
    edit("bd6142", "endless retries", "self._retries.left -= 1", "pass", "_chip"),
    edit("bd6142", "two callbacks", "self._untold += 1", "self._untold += 2", "_fault"),
    edit("bd6142", "the fault never clears", "self._monitor.faulted = False", "pass", "_chip"),
    # Counts
    constant("bd1601", "_STEPS", 63),
    edit("bd1601", "a wrap one edge short", "step - self._step & 63", "(step - self._step) % 63"),
    edit("bd1601", "one edge too many", "edges = step - self._step",
         "edges = step - self._step + (not self._step)"),
    edit("bd1601", "wraps past the cap", "if step < self._step and capped:", "if False:"),
    edit("bd1601", "a played fade at twice the speed", "fade.duration_ms * 3125 // 16",
         "fade.duration_ms * 3125 // 32", "_staircase"),
    edit("bd1601", "a cut-off fade is forgotten", "self._step = reached", "pass"),
    edit("bd1601", "the first edge is not counted", "edges -= 1", "pass", "backends/_bitbang",
         "micropython"),
]
# fmt: on


class Stale(Exception):
    """The script cannot show what it is meant to."""


def mutated(mutant: Mutant) -> str:
    path = DRIVERS / f"{mutant.file}.py"
    source = path.read_text(encoding="utf-8") if path.exists() else ""
    changed, count = re.subn(mutant.pattern, mutant.replacement, source, flags=re.MULTILINE)
    if count != 1 or changed == source:
        raise Stale(f"{mutant.name}: its pattern matches {count} times in {path.name}")
    compile(changed, str(path), "exec")
    return changed


def first_failure(mutant: Mutant | None, arguments: list[str]) -> str | None:
    """Run the suite on a copy of the drivers. Only a test that ran and failed counts."""
    with tempfile.TemporaryDirectory(prefix="backlit-mutant-") as folder:
        copy = Path(folder, "backlit")
        shutil.copytree(DRIVERS, copy, ignore=shutil.ignore_patterns("__pycache__"))
        if mutant:
            (copy / f"{mutant.file}.py").write_text(mutated(mutant), encoding="utf-8")
        paths = [folder, *filter(None, [os.environ.get("PYTHONPATH")])]
        command = [sys.executable, "-m", "pytest", "hil", "-x", "-q", "-rfE", "--tb=line"]
        command += ["-p", "no:cacheprovider", "-p", "backlit_host._plugin"]
        run = subprocess.run(
            [*command, f"--backlit-out={folder}", *arguments],
            cwd=ROOT,
            env=os.environ
            | {"PYTHONPATH": os.pathsep.join(paths), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
            capture_output=True,
            text=True,
        )
    if failed := re.search(r"^FAILED \S+::(\S+)", run.stdout, re.MULTILINE):
        return failed[1]
    if run.returncode or " passed" not in run.stdout:
        name = mutant.name if mutant else "the unbroken drivers"
        raise Stale(f"{name}: the suite did not run\n{run.stdout}{run.stderr}")
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--firmware", default=os.environ.get("BACKLIT_FIRMWARE"))
    parser.add_argument("words", nargs="*", metavar="WORD")
    options = parser.parse_args()
    lacking = {
        "micropython": not shutil.which("micropython") and "needs micropython on PATH",
        "emulator": not options.firmware and "needs --firmware",
    }
    chosen = [m for m in MUTANTS if any(word in m.name for word in options.words or [""])]
    runnable = [mutant for mutant in chosen if not lacking.get(mutant.bench)]

    def arguments(bench: str, chips: set[str]) -> list[str]:
        firmware = (
            [f"--firmware={os.path.abspath(options.firmware)}"] if bench == "emulator" else []
        )
        return [f"--bench={bench}", f"--chip={','.join(sorted(chips))}", *firmware]

    def unbroken(bench: str) -> None:
        chips = {mutant.chip for mutant in runnable if mutant.bench == bench}
        if test := first_failure(None, arguments(bench, chips)):
            raise Stale(f"the unbroken drivers fail {test} on the {bench} bench")

    def catch(mutant: Mutant) -> str | None:
        return first_failure(mutant, arguments(mutant.bench, {mutant.chip}))

    caught = 0
    try:
        if not runnable:
            raise Stale("no mutant to run")
        for mutant in chosen:
            mutated(mutant)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(unbroken, {mutant.bench for mutant in runnable}))
            for mutant, test in zip(runnable, pool.map(catch, runnable), strict=True):
                print(f"{mutant.name:<58} {test or 'SURVIVED'}", flush=True)
                caught += test is not None
    except Stale as error:
        print(error, file=sys.stderr)
        return 2
    for mutant in chosen:
        if mutant not in runnable:
            print(f"{mutant.name:<58} not run: {lacking[mutant.bench]}")
    print(f"The suite caught {caught} of {len(runnable)} mutants.")
    return int(caught < len(runnable))


if __name__ == "__main__":
    sys.exit(main())
