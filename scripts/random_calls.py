"""The long form of tests/drivers/test_any_calls.py: random calls on every chip and mode.

Usage: python scripts/random_calls.py [CALLS]   (1,000,000 by default)
Exits 1 at the first violation, warning or wrong light, and names the seed.
"""

import random
import sys
from itertools import count
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))

from exercise import MODES, Exercise, random_step

CALLS_A_SEED = 2000


def main(calls: int) -> None:
    made = 0
    for seed in count():
        chip, mode = MODES[seed % len(MODES)]
        exercise, rng = Exercise(chip, mode), random.Random(seed)
        try:
            while exercise.calls < CALLS_A_SEED:
                random_step(exercise, rng)
            exercise.check_rules()
        except AssertionError as error:
            error.add_note(f"{chip} {mode}, seed {seed}, after {made:,} clean calls")
            raise
        made += exercise.calls
        if made >= calls:
            break
    print(f"{made:,} calls over {len(MODES)} chips and modes: no violation, no warning")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
