"""A user's code: a function in a file, packed so that it can run where the file is not; or one given in Python."""

import ast
import atexit
import hashlib
import shutil
import sys
import tempfile
import threading
import types
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from fishmse_common.user_code.reads import Watch, is_users, unchanged

MAX_BYTES = 50_000_000


class CodeError(ValueError):
    """A user's function cannot be found or loaded. The message names the cause and the way out."""


@dataclass(frozen=True)
class SourceFunction:
    """A function in a file. `contents` holds that file, the modules beside it that it imports, and its data files."""

    folder: str
    """As text, since a worker may have another operating system."""
    file: str
    name: str
    contents: dict[str, bytes] = field(repr=False)
    """By path from the folder."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, each.name) for each in fields(self))

    @cached_property
    def digest(self) -> str:
        """It changes with any of the contents, and not with the folder."""
        hashes = sorted((name, hashlib.sha256(content).hexdigest()) for name, content in self.contents.items())
        return hashlib.sha256(repr((self.file, hashes)).encode()).hexdigest()

    @cached_property
    def _program(self) -> "_Program":
        """A process runs each file once, and again if something that it read has changed."""
        with _LOADING:
            key = self.digest, self.folder
            if key not in _PROGRAMS or not unchanged(_PROGRAMS[key].watch.reads):
                _PROGRAMS[key] = _Program(self)
            return _PROGRAMS[key]

    def load(self) -> Callable[..., Any]:
        """The function itself, to be called inside `running`."""
        module = self._program.module
        function = getattr(module, self.name, None)
        if not callable(function):
            own = [name for name, item in vars(module).items() if getattr(item, "__module__", "") == module.__name__]
            raise CodeError(
                f"{Path(self.folder, self.file)} has no function {self.name}. It defines: {', '.join(own) or 'none'}"
            )
        return function


Code = SourceFunction | Callable[..., Any]


class _Program:
    """A user's file once it has run. Its modules and its places on `sys.path` are there only while it runs."""

    def __init__(self, source: SourceFunction) -> None:
        """Modules are imported from a fresh copy, so that neither an edit nor stale bytecode can slip in."""
        path = Path(source.folder, source.file)
        self._copy = _unpack(source.contents) if len(source.contents) > 1 else None
        self.watch = Watch(self._copy)
        self.module = types.ModuleType(f"user_code_{source.digest[:12]}")
        self.module.__file__ = str(Path(self._copy or source.folder, source.file))
        self._modules, self._path = {self.module.__name__: self.module}, [self._copy] if self._copy else []
        self._names = {name.partition("/")[0].removesuffix(".py") for name in source.contents if name.endswith(".py")}
        try:
            with self.running():
                exec(compile(source.contents[source.file], path, "exec"), vars(self.module))
        except (Exception, SystemExit) as error:
            raise CodeError(f"{path} cannot be run: {type(error).__name__}: {error}") from error

    @contextmanager
    def running(self) -> Iterator[None]:
        """Threads may run one program together, but take turns with any other."""
        me = self, threading.get_ident()
        with _TURN:
            _TURN.wait_for(lambda: not _RUNNING or _RUNNING[-1][0] is self or _RUNNING[-1][1] == me[1])
            if all(program is not self for program, _ in _RUNNING):
                self._enter()
            _RUNNING.append(me)
        try:
            with self.watch.watching():
                yield
        except OSError as error:
            missing = Path(str(error.filename or error).removesuffix(" not found."))  # The ending is NumPy's.
            if self._copy is None or not missing.is_relative_to(self._copy) or missing.exists():
                raise
            name = missing.relative_to(self._copy).as_posix()
            raise FileNotFoundError(
                f'{name} does not go with the code. Add "{name}" to procedure.files, or for a stock-recruit curve or '
                "a statistic to files"
            ).with_traceback(error.__traceback__) from None
        finally:
            with _TURN:
                _RUNNING.remove(me)
                if all(program is not self for program, _ in _RUNNING):
                    self._leave()
                    _TURN.notify_all()

    def _enter(self) -> None:
        rivals = {name for name in self._names if self._copy and is_users(sys.modules.get(name))}
        names = [name for name in list(sys.modules) if name.partition(".")[0] in rivals] if rivals else []
        self._hidden = {name: sys.modules.pop(name) for name in {*names, *self._modules} if name in sys.modules}
        sys.modules.update(self._modules)
        self._newest, self._count = next(reversed(sys.modules)), len(sys.modules)
        self._outside, sys.dont_write_bytecode = (sys.path[:], sys.dont_write_bytecode), True
        sys.path[:0] = self._path

    def _leave(self) -> None:
        if len(sys.modules) != self._count:
            names = list(sys.modules)
            imported = names[names.index(self._newest) + 1 :] if self._newest in names else []
            self._modules |= {name: sys.modules[name] for name in imported if is_users(sys.modules.get(name))}
        for name in self._modules:
            sys.modules.pop(name, None)
        sys.modules.update(self._hidden)
        self._path = list(
            dict.fromkeys(place for place in sys.path if place in self._path or place not in self._outside[0])
        )
        sys.path[:], sys.dont_write_bytecode = self._outside


_PROGRAMS: dict[tuple[str, str], _Program] = {}
_RUNNING: list[tuple[_Program, int]] = []
_WATCHES: dict[tuple[object, object], Watch] = {}
_LOADING, _TURN = threading.RLock(), threading.Condition()


def _unpack(contents: dict[str, bytes]) -> str:
    folder = tempfile.mkdtemp(prefix="fishmse-code-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name, content in contents.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_bytes(content)
    return folder


def loaded(code: Code) -> Callable[..., Any]:
    """The function itself."""
    return code.load() if isinstance(code, SourceFunction) else code


def watch_of(code: Code) -> Watch:
    """What the code has read in this process. A function goes by its name, since each task brings a copy of it."""
    if isinstance(code, SourceFunction):
        return code._program.watch
    named = code if hasattr(code, "__qualname__") else getattr(code, "func", type(code))
    key = getattr(named, "__module__", None), getattr(named, "__qualname__", None)
    return _WATCHES.get(key) or _WATCHES.setdefault(key, Watch())


def running(code: Code) -> AbstractContextManager[None]:
    """Call a user's code inside this: it gets its own modules, and the files that it reads are noted."""
    return code._program.running() if isinstance(code, SourceFunction) else watch_of(code).watching()


def read_function(path: Path, name: str, data_files: Iterable[str]) -> SourceFunction:
    """Pack the file, and check that it runs and has the function."""
    folder, contents = path.absolute().parent, {}
    waiting = [path.name, *data_files]
    while waiting:
        relative = PurePosixPath(waiting.pop().replace("\\", "/"))
        if relative.is_absolute() or ".." in relative.parts or ":" in relative.parts[0]:
            raise CodeError(f'procedure.files has "{relative}". Name files in or below the folder of {path.name}')
        if str(relative) in contents:
            continue
        try:
            with (folder / relative).open("rb") as file:
                content = contents[str(relative)] = file.read(MAX_BYTES + 1)
        except (OSError, ValueError) as error:
            raise CodeError(
                f"{path.parent / relative} cannot be read ({getattr(error, 'strerror', error)}). "
                "Name your Python file relative to the experiment file, and its data files relative to it"
            ) from None
        if sum(map(len, contents.values())) > MAX_BYTES:
            raise CodeError(f"{path} and its files pass the limit of {MAX_BYTES:,} bytes. Make them smaller")
        if relative.suffix == ".py":
            waiting += _imported_files(content, relative, folder)
    function = SourceFunction(str(folder), path.name, name, contents)
    function.load()
    return function


def _imported_files(source: bytes, place: PurePosixPath, folder: Path) -> Iterator[str]:
    """The files under `folder` that the import statements of a module name."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return  # Running it will say what is wrong.
    for node in nodes:
        match node:
            case ast.Call(ast.Attribute(attr="import_module") | ast.Name("import_module"), [ast.Constant(str(module))]):
                node = ast.Import([ast.alias(module)])
        if isinstance(node, ast.Import | ast.ImportFrom):
            start: list[str] = []
            if isinstance(node, ast.ImportFrom):
                start = [*(place.parts[: -node.level] if node.level else ()), *filter(None, [node.module])]
            for alias in node.names:
                parts = ".".join([*start, alias.name]).split(".")
                stems = ("/".join(parts[:count]) for count in range(1, len(parts) + 1))
                names = (stem + ending for stem in stems for ending in (".py", "/__init__.py"))
                yield from (name for name in names if (folder / name).is_file())
