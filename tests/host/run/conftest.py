import json
from pathlib import Path
from textwrap import dedent

import pytest

from firmware import find_image
from scripts import backlit_run


class Runner:
    """Runs source with `backlit run --json`, on the virtual Pico or else on real firmware."""

    def __init__(self, config, is_real):
        self._config, self.is_real = config, is_real

    def __call__(self, source, options="", family="micropython"):
        name = "main.py" if family == "micropython" else "code.py"
        image = ["--firmware", find_image(self._config, family)] if self.is_real else []
        Path(name).write_text(dedent(source))
        result = backlit_run(name, "--json", *options.split(), *image)
        result.found = json.loads(result.stdout or "{}")
        result.words = result.stderr.split()
        return result


@pytest.fixture
def virtual(pytestconfig, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Runner(pytestconfig, False)


@pytest.fixture
def real(pytestconfig, virtual):
    return Runner(pytestconfig, True)


@pytest.fixture(params=["virtual", "real"])
def either(request):
    return request.getfixturevalue(request.param)
