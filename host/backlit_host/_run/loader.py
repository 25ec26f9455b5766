"""A program's own imports and builtins, apart from those of the Python that runs it."""

import builtins
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import backlit
from backlit_host._run.instrument import compile_timed, hooks
from backlit_host._run.outcome import why_no_module
from backlit_host._virtual.cpu import Cpu
from backlit_host._virtual.modules import Unsimulated, absent, module

PICO_MPY = 0x1306  # sys.implementation._mpy since MicroPython 1.23
_DRIVERS = Path(backlit.__file__).parent


class Loader:
    """Looks among the `firmware` modules, then in the script's folder and its lib, then at the
    drivers. A file can stand in for a firmware module that is not a `ModuleType`.
    """

    def __init__(self, script: Path, cpu: Cpu) -> None:
        self.folder = script.parent
        self.firmware: dict[str, Any] = {"builtins": ModuleType("builtins")}
        self.modules: dict[str, Any] = {}
        self.predefined: dict[str, Any] = {}  # in the main module
        self.path = ["", "/lib"]
        self.builtins: dict[str, Any] = vars(self.firmware["builtins"])
        self.builtins |= vars(builtins) | hooks(cpu)
        self.builtins |= {"__import__": self._import, "exec": self._exec}
        self.on_load: Callable[[ModuleType], None] = lambda _: None
        self._script = script
        self._own_files: set[str] = set()

    def run_main(self) -> None:
        self._load("__main__", self._script)

    def dispose(self) -> None:
        for loaded in self.modules.values():
            if isinstance(loaded, ModuleType) and vars(loaded).get("__builtins__") is self.builtins:
                vars(loaded).clear()

    def own_frames(self, stack: Sequence[traceback.FrameSummary]) -> list[traceback.FrameSummary]:
        return [frame for frame in stack if frame.filename in self._own_files]

    def format_error(self, error: BaseException) -> str:
        """The traceback, with the program's frames alone."""
        report = traceback.TracebackException.from_exception(error)
        parts = [report]
        for part in parts:
            part.stack[:] = self.own_frames(part.stack)
            parts += filter(None, [part.__cause__, part.__context__])
        return "".join(report.format())

    def _import(
        self,
        name: str,
        globals: dict[str, Any] | None = None,
        locals: object = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> Any:
        if level:
            package = (globals or {}).get("__package__", "").split(".")
            if not package[0] or level > len(package):
                raise ImportError("can't perform relative import")
            name = ".".join(filter(None, [*package[: len(package) - level + 1], name]))
        found = self._find(name)
        if not fromlist:
            return self._find(name.partition(".")[0])
        for item in fromlist:
            if hasattr(found, "__path__") and item != "*" and not hasattr(found, item):
                self._find_item(name, item)
        return found

    def _find_item(self, package: str, item: str) -> None:
        """A name that a package lacks is the program's mistake, unless there is an .mpy for it."""
        try:
            self._find(f"{package}.{item}")
        except ImportError as error:
            folders = map(Path, self.modules[package].__path__)
            is_compiled = any((folder / f"{item}.mpy").is_file() for folder in folders)
            if error.name != f"{package}.{item}" or is_compiled:
                raise

    def _exec(self, code: Any, globals: Any = None, locals: Any = None) -> None:
        if globals is None:
            globals = locals = sys._getframe(1).f_globals
        if isinstance(code, str | bytes):
            code = compile_timed(code, "<string>")
            self._own_files.add("<string>")
        globals["__builtins__"] = self.builtins
        exec(code, globals, locals)

    def _find(self, name: str) -> Any:
        if name in self.modules:
            return self.modules[name]
        built_in = self.firmware.get(name)
        if isinstance(built_in, ModuleType):
            return built_in
        parent_name, _, last = name.rpartition(".")
        parent = self._find(parent_name) if parent_name else None
        if isinstance(parent, Unsimulated):
            return getattr(parent, last)
        if parent:
            folders = [Path(folder) for folder in getattr(parent, "__path__", ())]
        else:
            folders = [self.folder / folder.lstrip("/") for folder in self.path]
            folders += [_DRIVERS.parent] * (name == "backlit")
        files = [f / end for f in folders for end in (f"{last}/__init__.py", f"{last}.py")]
        if file := next(filter(Path.is_file, files), None):
            found = self._load(name, file)
        elif built_in is not None:
            return built_in
        elif folder := next(filter(Path.is_dir, (f / last for f in folders)), None):
            found = self.modules[name] = module(name, __path__=[str(folder)])
        else:
            error = ImportError(f"no module named {name!r}", name=name)
            raise error if name.startswith("backlit.") else absent(error, why_no_module(name))
        if parent:
            setattr(parent, last, found)
        return found

    def _load(self, name: str, file: Path) -> ModuleType:
        on_drive = file.relative_to(self.folder) if file.is_relative_to(self.folder) else file
        loaded = module(name, __file__=on_drive.as_posix(), __builtins__=self.builtins)
        vars(loaded).update(self.predefined if name == "__main__" else {})
        loaded.__package__ = name.rpartition(".")[0]
        if file.name == "__init__.py":
            loaded.__package__, loaded.__path__ = name, [str(file.parent)]
        if not file.is_relative_to(_DRIVERS):
            self._own_files.add(str(file))
        try:
            code = compile_timed(file.read_bytes(), str(file))
        except SyntaxError as error:
            if _board_compiles(file):
                absent(error, f"only a board takes this ({error}): add --firmware FILE.uf2")
            raise
        self.modules[name] = loaded
        try:
            exec(code, vars(loaded))
        except Exception:
            if name != "__main__":
                self.modules.pop(name, None)
            raise
        self.on_load(loaded)
        return loaded


def _board_compiles(file: Path) -> bool:
    from backlit_host._deploy.compiler import compiled

    return "it.mpy" in compiled({"it.py": file}, PICO_MPY)
