"""What the pytest plugin and the bench share. It is all that the plugin loads unasked."""

from typing import Any

import pytest

BENCHES = ("sim", "micropython", "emulator", "serial")

FINISHERS = pytest.StashKey[list[Any]]()  # on a test: what to call when its body ends
FOUND = pytest.StashKey[dict[str, Any]]()  # on a test: what goes into the report
