"""Who may import whom. Models and rules are a second reading only while they never see a driver."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

from backlit_host._chips import CHIPS

ROOT = Path(__file__).parent.parent
SOURCES = {
    ".".join(path.relative_to(ROOT / top).with_suffix("").parts): path
    for top, package in (
        ("drivers", "backlit"),
        ("board", "backlit_agent"),
        ("host", "backlit_host"),
    )
    for path in (ROOT / top / package).rglob("*.py")
}
EVERYWHERE = {"sys", "time", "asyncio", "json", "binascii", "array", "struct", "gc", "os", "select"}


def imports(path, module=""):
    """What a file imports when it runs: `from a import b` gives both a and a.b."""

    def walk(node):
        if isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test):
            return
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            yield from [base, *(f"{base}.{alias.name}" for alias in node.names)]
        for child in ast.iter_child_nodes(node):
            yield from walk(child)

    return set(walk(ast.parse(path.read_text(encoding="utf-8"))))


def under(prefix):
    return [name for name in SOURCES if name.startswith(prefix)]


def packages(module):
    return {name.partition(".")[0] for name in imports(SOURCES[module], module)}


def test_models_and_rules_never_reach_a_driver():
    waiting, seen = under(("backlit_host.models.", "backlit_host.rules.")), set()
    while waiting:
        module = waiting.pop()
        seen.add(module)
        assert "driver_class" not in SOURCES[module].read_text() or module.endswith("._chips")
        assert not packages(module) & {"backlit", "backlit_agent"}, module
        waiting += (imports(SOURCES[module], module) & SOURCES.keys()) - seen
    assert len(seen) > 2 * len(CHIPS)


@pytest.mark.parametrize("module", under("backlit."))
def test_drivers_import_pin_modules_only_in_backends(module):
    if module.startswith("backlit.backends."):
        assert not packages(module) & {"backlit_agent", "backlit_host"}
    elif module != "backlit._types":  # loaded by type checkers alone
        assert packages(module) <= {"backlit", *EVERYWHERE}


@pytest.mark.parametrize("module", under("backlit_agent."))
def test_the_agent_does_not_import_the_host(module):
    assert not packages(module) & {"backlit_host", "typing", "__future__"}


def test_hil_uses_only_the_public_interface():
    files = list((ROOT / "hil").rglob("*.py"))
    assert files
    for path in files:
        ours = [name for name in imports(path) if name.startswith("backlit")]
        assert not [name for name in ours if "._" in name], path


def test_no_code_branches_on_a_chips_name():
    for module, path in SOURCES.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Compare | ast.MatchValue):
                names = {c.value for c in ast.walk(node) if isinstance(c, ast.Constant)}
                assert not names & set(CHIPS), module


def test_the_board_folder_hides_no_module():
    assert [path.name for path in (ROOT / "board").glob("*.py")] == []
