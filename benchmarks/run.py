"""Run every benchmark, or the named ones, and print each figure beside its target.

Usage: python benchmarks/run.py [NAME]...   Exits 1 if a target is missed.
"""

import sys
from importlib import import_module
from pathlib import Path

from _result import Skipped


def main(asked: list[str]) -> int:
    here = Path(__file__)
    known = sorted(path.stem for path in here.parent.glob("[!_]*.py") if path != here)
    if unknown := set(asked) - set(known):
        print(f"no benchmark {min(unknown)!r}: choose from {', '.join(known)}", file=sys.stderr)
        return 2
    missed = False
    for name in asked or known:
        print(name, flush=True)
        try:
            results = import_module(name).run()
        except Skipped as reason:
            print(f"  skipped: {reason}")
            continue
        for result in results:
            verdict = "" if not result.target else "met" if result.met else "MISSED"
            print(
                f"  {result.name:<58} {result.value:>9.4g} {result.unit:<5} "
                f"{result.target:<8} {verdict:<6} {result.detail}".rstrip()
            )
            missed |= not result.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
