"""Options that name a file to write. Each is checked before its command begins."""

from collections.abc import Iterator
from copy import copy
from functools import wraps
from typing import Any

import click

from backlit_host._base.files import Kind, check_output


class Output(click.Path):
    """The type of every option or argument that names a file to write."""

    def __init__(self, kind: Kind, *, make_folder: bool = False) -> None:
        super().__init__(dir_okay=False, readable=False)
        self.kind = kind
        self.make_folder = make_folder


def guarded(command: click.Command) -> click.Command:
    """The command, made to refuse an output that it cannot write or that would destroy a file."""
    work = command.callback
    assert work

    @wraps(work)
    def check_and_work(**values: Any) -> Any:
        files = list(_files(command, values))
        for index, (kind, path) in enumerate(files):
            if isinstance(kind, Output):
                others = [other for _, other in files[:index] + files[index + 1 :]]
                check_output(path, kind.kind, others, make_folder=kind.make_folder)
        return work(**values)

    checked = copy(command)
    checked.callback = check_and_work
    return checked


def _files(command: click.Command, values: dict[str, Any]) -> Iterator[tuple[click.Path, Any]]:
    for parameter in command.params:
        if isinstance(parameter.type, click.Path):
            value = values.get(parameter.name or "")
            for path in value if isinstance(value, tuple) else [value]:
                if path is not None:
                    yield parameter.type, path
