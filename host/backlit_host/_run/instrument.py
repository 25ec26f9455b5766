"""Compiles a program so that its loops and calls take time, and so that it can be stopped."""

import __future__

import ast
import re
from functools import lru_cache
from types import CodeType
from typing import Any

from backlit_host._virtual.clock import FOREVER
from backlit_host._virtual.cpu import CALL_TIME, LOOP_TIME, Cpu


def hooks(cpu: Cpu) -> dict[str, Any]:
    """The builtins that compiled code needs."""
    return {"__spend__": cpu.spend, "__idle__": lambda: cpu.wait(FOREVER)}


def parse(source: str | bytes, filename: str = "<unknown>") -> ast.Module:
    """A board lets tabs and spaces mix, with a tab stop at every eighth column."""
    try:
        return ast.parse(source, filename)
    except TabError:
        data = source.encode() if isinstance(source, str) else source
        return ast.parse(
            re.sub(rb"(?m)^[ \t]+", lambda found: found[0].expandtabs(), data), filename
        )


@lru_cache(256)  # for a program that restarts
def compile_timed(source: str | bytes, filename: str) -> CodeType:
    tree = parse(source, filename)
    for node in list(ast.walk(tree)):
        if isinstance(node, ast.While) and _does_nothing(node):
            node.body = [_statement(node, "__idle__")]
        elif isinstance(node, ast.While | ast.For | ast.AsyncFor):
            node.body.insert(0, _statement(node, "__spend__", LOOP_TIME))
        elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            node.body.insert(0, _statement(node, "__spend__", CALL_TIME))
        elif isinstance(node, ast.comprehension):
            node.ifs.insert(0, _statement(node.iter, "__spend__", LOOP_TIME).value)
        elif isinstance(node, ast.ClassDef):
            node.body = [each for line in node.body for each in (line, *_shared_constant(line))]
        # Once the run is over these raise again, so that no handler can carry on.
        elif isinstance(node, ast.ExceptHandler):
            node.body.insert(0, _statement(node, "__spend__", 0))
        elif isinstance(node, ast.Try) and node.finalbody:
            node.finalbody.insert(0, _statement(node.finalbody[0], "__spend__", 0))
    # A board never evaluates annotations.
    return compile(tree, filename, "exec", __future__.annotations.compiler_flag, dont_inherit=True)


def _shared_constant(line: ast.stmt) -> list[ast.stmt]:
    """A board's compiler knows `X = const(1)` in the whole module, even if a class holds it."""
    match line:
        case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"))):
            return ast.increment_lineno(
                ast.parse(f"globals()[{name!r}] = {name}"), line.lineno - 1
            ).body
    return []


def _does_nothing(loop: ast.While) -> bool:
    return isinstance(loop.test, ast.Constant) and all(isinstance(s, ast.Pass) for s in loop.body)


def _statement(at: ast.stmt | ast.expr | ast.ExceptHandler, name: str, *values: int) -> ast.Expr:
    call = ast.Call(ast.Name(name, ast.Load()), [ast.Constant(value) for value in values], [])
    place = {"lineno": at.lineno, "end_lineno": at.lineno, "col_offset": 0, "end_col_offset": 0}
    statement = ast.Expr(call)
    for node in ast.walk(statement):
        for key in node._attributes:
            setattr(node, key, place[key])
    return statement
