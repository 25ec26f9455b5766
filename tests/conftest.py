import os
import tempfile
from unittest import mock

import pytest


@pytest.fixture(autouse=True)
def _no_real_servers(monkeypatch):
    """Keep the tests away from the user's own servers and boards."""
    # Not under tmp_path: a Unix socket's whole path must be short.
    with tempfile.TemporaryDirectory(prefix="backlit") as folder:
        monkeypatch.setenv("BACKLIT_RUNTIME_DIR", folder)
        monkeypatch.setenv("STATE_DIRECTORY", os.path.join(folder, "state"))
        monkeypatch.setenv("BACKLIT_BACKLIGHTS", os.path.join(folder, "no backlights"))
        monkeypatch.delenv("BACKLIT_PORT", raising=False)
        with mock.patch.dict(os.environ):  # `backlit test` changes it, for its own process
            yield
