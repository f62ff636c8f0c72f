"""A user's rule file, packed with what it needs, so that it can run where the file is not."""

import ast
import atexit
import hashlib
import shutil
import sys
import tempfile
import threading
import types
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from procedures.settings import ProcedureError

MAX_BYTES = 50_000_000

_MODULES: dict[tuple[str, Path], types.ModuleType] = {}
_LOADING = threading.RLock()


@dataclass(frozen=True)
class SourceFunction:
    """A function in a file. `contents` holds that file, the modules beside it that it imports, and its data files."""

    path: Path
    name: str
    contents: dict[str, bytes] = field(repr=False)
    """By path from the file's folder."""

    @cached_property
    def digest(self) -> str:
        """It changes with any of the contents, and not with the folder."""
        hashes = sorted((name, hashlib.sha256(content).hexdigest()) for name, content in self.contents.items())
        return hashlib.sha256(repr((self.path.name, hashes)).encode()).hexdigest()

    def load(self) -> Callable[..., Any]:
        """The function itself."""
        with _LOADING:
            if (key := (self.digest, self.path)) not in _MODULES:
                try:
                    _MODULES[key] = self._run()
                except (Exception, SystemExit) as error:
                    raise ProcedureError(f"{self.path} cannot be run: {type(error).__name__}: {error}") from error
        module = _MODULES[key]
        function = getattr(module, self.name, None)
        if not callable(function):
            own = [name for name, item in vars(module).items() if getattr(item, "__module__", "") == module.__name__]
            raise ProcedureError(f"{self.path} has no function {self.name}. It defines: {', '.join(own) or 'none'}")
        return function

    def _run(self) -> types.ModuleType:
        """Modules are imported from a fresh copy, so that neither an edit nor stale bytecode can slip in."""
        folder = self.path.parent
        if len(self.contents) > 1:
            folder = Path(tempfile.mkdtemp(prefix="fishmse-rule-"))
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            for name, content in self.contents.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)
            sys.path.insert(0, str(folder))
            for name, loaded in list(sys.modules.items()):
                if "fishmse-rule-" in str(vars(loaded).get("__file__") or vars(loaded).get("__path__")):
                    del sys.modules[name]  # Another rule's module, or an older version of this one's.
        module = types.ModuleType(f"user_rule_{self.digest[:12]}")
        module.__file__ = str(folder / self.path.name)
        sys.modules[module.__name__] = module
        exec(compile(self.contents[self.path.name], self.path, "exec"), vars(module))
        return module


def read_function(path: Path, name: str, data_files: Iterable[str]) -> SourceFunction:
    """Pack the file, and check that it runs and has the function."""
    folder, contents = path.absolute().parent, {}
    waiting = [path.name, *data_files]
    while waiting:
        relative = PurePosixPath(waiting.pop().replace("\\", "/"))
        if relative.is_absolute() or ".." in relative.parts or ":" in relative.parts[0]:
            raise ProcedureError(f'procedure.files has "{relative}". Name files in or below the folder of {path.name}')
        if str(relative) in contents:
            continue
        try:
            with (folder / relative).open("rb") as file:
                content = contents[str(relative)] = file.read(MAX_BYTES + 1)
        except (OSError, ValueError) as error:
            raise ProcedureError(
                f"{path.parent / relative} cannot be read ({getattr(error, 'strerror', error)}). "
                "Name a rule's file relative to the experiment file, and procedure.files relative to the rule's"
            ) from None
        if sum(map(len, contents.values())) > MAX_BYTES:
            raise ProcedureError(f"{path} and its files pass the limit of {MAX_BYTES:,} bytes. Make them smaller")
        if relative.suffix == ".py":
            waiting += _imported_files(content, relative, folder)
    function = SourceFunction(folder / path.name, name, contents)
    function.load()
    return function


def _imported_files(source: bytes, place: PurePosixPath, folder: Path) -> Iterator[str]:
    """The files under `folder` that the import statements of a module name."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return  # Running it will say what is wrong.
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            start: list[str] = []
            if isinstance(node, ast.ImportFrom):
                start = [*(place.parts[: -node.level] if node.level else ()), *filter(None, [node.module])]
            for alias in node.names:
                parts = ".".join([*start, alias.name]).split(".")
                stems = ("/".join(parts[:count]) for count in range(1, len(parts) + 1))
                names = (stem + ending for stem in stems for ending in (".py", "/__init__.py"))
                yield from (name for name in names if (folder / name).is_file())
