"""Holds today's code to what was released. Nothing in stored/ may be edited: the release wrote it.

These tests import only public names.
"""

import io
import os
import subprocess
import tarfile
from pathlib import Path

import pytest

RELEASE = "24d98b7"


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """A folder with the release's source, from the project's history."""
    command = ["git", "archive", RELEASE, "drivers", "board", "host", "hil"]
    try:
        done = subprocess.run(
            command, cwd=Path(__file__).parents[2], capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up(f"needs git, and a clone whose history has the release, {RELEASE}")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    return folder
