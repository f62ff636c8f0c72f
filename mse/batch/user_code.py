"""Users' code in a scenario, whatever part it plays: finding it, telling when it changes, and sending it to workers."""

import dataclasses
import dis
import hashlib
import importlib
import io
import re
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
from pydantic import BaseModel

from fishmse_common import PACKAGES
from fishmse_common.user_code.reads import digest_of, is_users
from fishmse_common.user_code.source import MAX_BYTES, Code, SourceFunction
from mse.errors import InputError
from mse.loop.real_stock import Digested
from mse.loop.scenario import Scenario

_SCALARS = (str, int, float, bool, type(None))
_OPENED_IN_C = (".nc", ".nc4", ".h5", ".hdf5", ".parquet", ".feather", ".arrow")
"""Files that libraries open without Python's knowledge. They count as read wherever the code names them."""
_REGISTRY = threading.Lock()


def laid_out(value: Any, of_users: Callable[[Any], object]) -> object:
    """Settings as nested tuples of plain values, with `of_users` in place of whatever is not plain or ours."""
    kind = type(value)
    if kind in _SCALARS and not (kind is str and value.endswith(_OPENED_IN_C)):
        return value
    if kind in (tuple, list):
        return tuple(laid_out(item, of_users) for item in value)
    if isinstance(value, Digested):
        return value.digest
    if kind is dict:
        return "dict", laid_out(tuple(value.items()), of_users)
    if kind.__module__.partition(".")[0] in PACKAGES and kind is not SourceFunction:
        if isinstance(value, BaseModel):
            return kind.__name__, *((name, laid_out(getattr(value, name), of_users)) for name in kind.model_fields)
        if dataclasses.is_dataclass(value):
            return kind.__name__, *(laid_out(getattr(value, each.name), of_users) for each in dataclasses.fields(value))
    return of_users(value)


def _objects_in(scenarios: Iterable[Scenario]) -> list[Any]:
    parts = {
        id(part): part
        for each in scenarios
        for part in (each.procedure, each.statistics, each.mixed, *vars(each.world).values())
    }
    found: list[Any] = []
    laid_out(list(parts.values()), found.append)
    return list({id(each): each for each in found}.values())


def code_in(scenarios: Iterable[Scenario]) -> list[Code]:
    """The users' functions that these scenarios hold."""
    return [each for each in _objects_in(scenarios) if isinstance(each, SourceFunction) or callable(each)]


def identity(value: Any) -> str:
    """A digest that changes with a user's object, or with any of the user's code and values that it reaches."""
    if not isinstance(value, SourceFunction):
        return _Reach(value).digest.hexdigest()
    sources = b"\n".join(content for name, content in value.contents.items() if name.endswith(".py"))
    names = re.findall(r"""["']([^"'\n]+\.\w+)["']""", sources.decode(errors="replace"))
    return repr(
        (value.name, value.digest, [_named_file(name, value.folder) for name in names if name.endswith(_OPENED_IN_C)])
    )


def _named_file(text: str, *folders: str) -> list[str]:
    """The digests of the file that some text may name, from the working folder or from these."""
    return [digest_of(Path(folder, text)) for folder in ("", *folders)]


class _Reach(cloudpickle.Pickler):
    """Pickles an object into a digest. Pickle would store what it can import by name alone: this looks inside."""

    def __init__(self, value: Any) -> None:
        self.digest, self.modules = hashlib.sha256(), dict[str, ModuleType]()
        self._met: dict[int, tuple[int, Any]] = {}
        self._waiting: list[Any] = []
        super().__init__(self)
        try:
            self.dump(value)
        except Exception as error:
            raise InputError(
                f"{value!r:.80} cannot be sent to a worker: {error}. Let your function and its parameters hold only "
                "plain data."
            ) from None
        for item in self._waiting:  # It grows meanwhile.
            for part in self._parts(item):
                with suppress(Exception):  # Such as a lock or an open file: the module's source stands for it.
                    self.dump(part)

    def write(self, content: bytes) -> None:
        self.digest.update(content)

    def persistent_id(self, item: Any) -> object:
        if isinstance(item, str | Path) and str(item).endswith(_OPENED_IN_C):
            return ascii((str(item), _named_file(str(item), *self._folders())))
        if type(item) in (set, frozenset) and all(type(each) in _SCALARS for each in item):
            return ascii(sorted(map(repr, item)))  # Their order differs from one process to the next.
        if isinstance(item, ModuleType | FunctionType | type | CodeType) or _wrapped(item):
            if id(item) not in self._met:
                self._met[id(item)] = len(self._met), item
                self._waiting.append(item)
            return self._met[id(item)][0]
        return None

    def _folders(self) -> list[str]:
        return [str(Path(file).parent) for each in self.modules.values() if (file := vars(each).get("__file__"))]

    def _parts(self, item: Any) -> Iterator[Any]:
        """All that a module, class or function does depends on; or for a library's, which it is."""
        if isinstance(item, CodeType):
            yield item.co_code, item.co_consts, item.co_names, item.co_varnames, item.co_exceptiontable
            return
        name = item.__name__ if isinstance(item, ModuleType) else getattr(item, "__module__", None) or ""
        module = item if isinstance(item, ModuleType) else sys.modules.get(name)
        own = module is None or is_users(module)
        yield name, getattr(item, "__qualname__", None)
        if file := getattr(module, "__dict__", {}).get("__file__"):
            yield digest_of(file)
        if own and module is not None:
            self.modules[name] = module
        elif not own:
            yield str(getattr(sys.modules.get(name.partition(".")[0]), "__dict__", {}).get("__version__"))
        if isinstance(item, FunctionType):
            yield from _function_parts(item, own or is_users(sys.modules.get(item.__globals__.get("__name__", ""))))
        elif not isinstance(item, ModuleType | type):
            yield _wrapped(item)
        elif own:
            yield getattr(item, "__bases__", ())
            yield from ((key, value) for key, value in list(vars(item).items()) if key not in _BOOKKEEPING)


_BOOKKEEPING = frozenset(
    {"__builtins__", "__cached__", "__loader__", "__spec__", "__path__", "__file__", "__warningregistry__"}
    | {"__dict__", "__weakref__", "__slotnames__", "_abc_impl"}
)


def _wrapped(item: Any) -> Any:
    """The function inside a decorator's object, such as that of `functools.cache` or numba."""
    return getattr(item, "__dict__", {}).get("__wrapped__") if callable(item) else None


def _function_parts(function: FunctionType, own: bool) -> Iterator[Any]:
    if own or "<locals>" in function.__qualname__:
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # It is empty.
                yield cell.cell_contents
    if not own:
        return
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__, *vars(function).items())
    codes, names = [function.__code__], function.__globals__
    for code in codes:  # It grows meanwhile.
        codes += [each for each in code.co_consts if isinstance(each, CodeType)]
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for place, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in names:
                yield step.argval, names[step.argval]
            elif step.opname == "IMPORT_NAME":
                level, members = steps[place - 2].argval, steps[place - 1].argval
                for member in ("", *(members or ())):
                    yield _imported("." * level + ".".join(filter(None, (step.argval, member))), names)
        if {"import_module", "__import__"} & set(code.co_names):
            yield from (_imported(each, names) for each in code.co_consts if isinstance(each, str))
        if {"globals", "eval"} & set(code.co_names):
            yield sys.modules.get(function.__module__)


def _imported(name: str, names: dict[str, Any]) -> ModuleType | None:
    """The module that a function will import when it is called."""
    with suppress(Exception):
        return importlib.import_module(name, names.get("__package__"))
    return None


class _Portable(cloudpickle.Pickler):
    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, Path):  # A WindowsPath cannot be made on Linux.
            return Path, (item.as_posix(),)
        return super().reducer_override(item)


def sealed(task: Any, scenarios: Iterable[Scenario]) -> bytes:
    """A task as bytes, with the user's modules as they are here: a worker may lack them, or hold others of the name.

    Modules that cannot be sent, or are very large, go by name, and the worker imports them.
    """
    given = [each for each in _objects_in(scenarios) if not isinstance(each, SourceFunction)]
    modules = _Reach(given).modules if given else {}
    with _REGISTRY:
        already = cloudpickle.list_registry_pickle_by_value()
        added = [each for name, each in modules.items() if name not in already and sys.modules.get(name) is each]
        try:
            for module in added:
                cloudpickle.register_pickle_by_value(module)
            with suppress(Exception):
                if len(content := _pickled(task)) <= MAX_BYTES or not added:
                    return content
        finally:
            for module in added:
                cloudpickle.unregister_pickle_by_value(module)
        return _pickled(task)


def _pickled(value: Any) -> bytes:
    _Portable(file := io.BytesIO()).dump(value)
    return file.getvalue()
