"""Which modules a board needs, read from the imports in their source.

Every import counts, lazy ones too, except those under `if TYPE_CHECKING`, those under an `if` that
asks for a table which the board file lacks, and modules named for another platform. A module that
is imported by a computed name is found if it is called `<word>` or `_<word>`, where the word is the
chip, the platform or a table; if it is a needed module's name plus `_<platform>`; or if a string
spells out its name.
"""

import ast
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import backlit
import backlit_agent
from backlit_host.boardfile.schema import PLATFORMS

PACKAGES = {package.__name__: Path(package.__path__[0]) for package in (backlit, backlit_agent)}
# `tables`, `settings["tables"]` or `settings.get("tables", {})`, but not one table of them.
_ALL_TABLES = re.compile(r"tables('\]|'(, \{\})?\))?$")


class Needs(NamedTuple):
    modules: dict[str, Path]  # by their path under lib/, such as "backlit/bd6142.py"
    libraries: list[str]  # Adafruit's


def sources(packages: Mapping[str, Path] = PACKAGES) -> dict[str, Path]:
    """Every module of the board's packages, by its path under lib/."""
    return {
        f"{name}/{file.relative_to(folder).as_posix()}": file
        for name, folder in packages.items()
        for file in sorted(folder.rglob("*.py"))
    }


def needs(
    chip: str,
    platform: str,
    tables: Collection[str] = (),
    *,
    agent: bool = True,
    packages: Mapping[str, Path] = PACKAGES,
) -> Needs:
    files = sources(packages)
    paths = {re.sub(r"(/__init__)?\.py$", "", path).replace("/", "."): path for path in files}
    foreign = tuple(mark + name for name in PLATFORMS if name != platform for mark in "._")
    words = [mark + word for word in (chip, platform, *tables) for mark in (".", "._")]
    pending = ["backlit", *["backlit_agent"] * agent]
    found: set[str] = set()
    libraries: set[str] = set()
    while pending:
        name = pending.pop()
        if library := re.fullmatch(r"(adafruit_\w+)[\w.]*", name):
            libraries.add(library[1])
        if name in found or name not in paths or name.endswith(foreign):
            continue
        found.add(name)
        live = _live(ast.parse(files[paths[name]].read_bytes()), tables)
        pending += [name.rpartition(".")[0], f"{name}_{platform}", *(name + w for w in words)]
        pending += _mentioned(live, paths[name].rpartition("/")[0].replace("/", "."), platform)
    return Needs({paths[name]: files[paths[name]] for name in sorted(found)}, sorted(libraries))


def _live(node: ast.AST, tables: Collection[str]) -> Iterator[ast.AST]:
    """As `ast.walk`, without the branches that cannot run on this board."""
    yield node
    dead = isinstance(node, ast.If) and _never(node.test, tables)
    for child in node.orelse if isinstance(node, ast.If) and dead else ast.iter_child_nodes(node):
        yield from _live(child, tables)


def _never(test: ast.expr, tables: Collection[str]) -> bool:
    match test:
        case ast.Name(id="TYPE_CHECKING"):
            return True
        case ast.NamedExpr(value=value):
            return _never(value, tables)
        case ast.BoolOp(op=op, values=values):
            return (all if isinstance(op, ast.Or) else any)(_never(v, tables) for v in values)
        case (
            ast.Compare(left=ast.Constant(value=key), ops=[ast.In()], comparators=[holder])
            | ast.Call(func=ast.Attribute(value=holder, attr="get"), args=[ast.Constant(value=key)])
        ):
            return key not in tables and bool(_ALL_TABLES.search(ast.unparse(holder)))
    return False


def _mentioned(nodes: Iterable[ast.AST], package: str, platform: str) -> Iterator[str]:
    """Names that may be modules which this code imports."""
    for node in nodes:
        match node:
            case ast.Import(names=names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module=module, names=names, level=level):
                base = [package.rsplit(".", level - 1)[0]] if level else []
                parent = ".".join([*base, module] if module else base)
                yield parent
                yield from (f"{parent}.{alias.name}" for alias in names)
            case ast.Constant(value=str(text)) if text.startswith(tuple(PACKAGES)):
                yield from (text, text + platform)
