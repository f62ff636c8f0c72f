"""What users may rely on, one fact a line, found by public routes alone.

At a release, add its facts to the snapshot: python -m tests.release.surface >> tests/release/surface.txt
"""

import contextlib
import dataclasses
import dis
import importlib
import inspect
import io
import re
import runpy
import sys
import tempfile
import typing
import warnings
from pathlib import Path
from unittest import mock

import mse

PACKAGES = ("mse", "operating_models", "procedures")
REQUIRES = " requires "


def _ours(hint):
    """Our own classes in a type annotation."""
    if typing.get_origin(hint) is None and inspect.isclass(hint):
        return [hint] if hint.__module__.partition(".")[0] in PACKAGES else []
    return [kind for part in typing.get_args(hint) for kind in _ours(part)]


def _hints(item):
    try:
        return typing.get_type_hints(item)
    except NameError:  # It names a class that is imported for type checkers alone.
        return getattr(item, "__annotations__", {})


def _arguments(route, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            yield f"{route} takes {argument.kind.description} arguments"
            continue
        if argument.kind is not argument.KEYWORD_ONLY:
            yield f"{route} takes {argument.name} at place {place}"
        if argument.kind is not argument.POSITIONAL_ONLY:
            yield f"{route} takes {argument.name} by name"
        required = argument.default is argument.empty
        yield f"{route}{REQUIRES}{argument.name}" if required else f"{route} can do without {argument.name}"


def _function(route, function):
    yield f"{route}()"
    yield from _arguments(f"{route}()", function)
    for kind in _ours(_hints(function).get("return")):
        yield from _members(f"{route}()", kind)


def _members(route, kind):
    """A class goes by the route to it, since only exported classes have a public name."""
    if route.count(".") > 3 or issubclass(kind, BaseException):
        return
    assigned = dis.get_instructions(kind.__init__) if inspect.isfunction(kind.__init__) else ()
    names = {*dir(kind), *(step.argval for step in assigned if step.opname == "STORE_ATTR")}
    names |= {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    for name in (name for name in names if not name.startswith("_") or name in ("__getitem__", "__iter__", "__len__")):
        member = inspect.getattr_static(kind, name, None)
        if inspect.isfunction(member):
            yield from _function(f"{route}.{name}", member)
            continue
        yield f"{route}.{name}"
        getter = getattr(member, "fget", None) or getattr(member, "func", None)
        for inner in _ours(_hints(getter).get("return") if getter else _hints(kind).get(name)):
            yield from _members(f"{route}.{name}", inner)


def python_names():
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            route, item = f"{package.__name__}.{name}", getattr(package, name)
            if not inspect.isclass(item):
                yield from _function(route, item) if callable(item) else [route]
            elif issubclass(item, BaseException):
                yield from (f"{route} is a {base.__name__}" for base in item.__mro__)
            else:
                yield f"{route}()"
                yield from _arguments(f"{route}()", item)
                yield from _members(route, item)


def _output(module, *arguments):
    """What `python -m MODULE ARGUMENTS` prints."""
    with (
        mock.patch.object(sys, "argv", [module, *arguments]),
        contextlib.redirect_stdout(io.StringIO()) as said,
        contextlib.suppress(SystemExit),
        warnings.catch_warnings(action="ignore", category=RuntimeWarning),  # That the module is already imported.
    ):
        runpy.run_module(module, run_name="__main__")
    return said.getvalue()


def commands(*words):
    route, text = " ".join(("mse", *words)), _output("mse", *words, "--help")
    yield route
    for flags, value in re.findall(r"^  (-[\w-]+(?:(?:, | / )-[\w-]+)*)( \S)?", text, re.MULTILINE):
        yield from (f"{route} {flag}{' VALUE' * bool(value)}" for flag in re.findall(r"-[\w-]+", flags))
    arguments = text.partition("\nArguments:")[2].partition("\nOptions:")[0]
    for place, name in enumerate(re.findall(r"^  (\S+)", arguments, re.MULTILINE)):
        yield f"{route} takes argument {place}"
        if "..." in name:
            yield f"{route} takes many of argument {place}"
    for command in re.findall(r"^  (\S+)", text.partition("\nCommands:")[2], re.MULTILINE):
        yield from commands(*words, command)


def keys():
    """Those of experiments, rules, estimators, methods and files, with the words that each allows."""
    with tempfile.TemporaryDirectory() as folder:
        _output("tests.manual.keys", str(Path(folder, "keys.md")))
        lines = Path(folder, "keys.md").read_text(encoding="utf-8").splitlines()
    for line in lines:
        if line.startswith("#"):
            section = line.lstrip("# ").replace("`", "")
        elif line.startswith("| `"):
            key, _, allowed, *_ = line.removeprefix("| ").split(" | ")
            yield (route := f"{section}: {key.strip('`')}")
            yield from (f"{route} = {word}" for word in re.findall(r'"[^"]*"', allowed.partition("such as")[0]))
    yield from (f"{row.kind} {row.name}" for row in mse.catalogue().itertuples())


def modules():
    """The modules that the manual tells users to run, with their flags."""
    root = Path(mse.__file__).parents[1]
    forwarded = [file for name in ("validation", "training") for file in (root / "tests" / name).glob("*.py")]
    for file in [*(root / "mse").rglob("*.py"), *forwarded]:
        if '__name__ == "__main__"' in (text := file.read_text(encoding="utf-8")) and file.parent.name != "results":
            route = "python -m " + ".".join(("mse", *file.relative_to(root).with_suffix("").parts[1:])).removesuffix(
                ".__main__"
            )
            yield route
            if "argparse" in text:
                flags = re.findall(r"--[a-z][\w-]*", _output(route.split()[-1], "--help").partition("\n\n")[0])
                yield from (f"{route} {flag}" for flag in flags)


def surface():
    return {*python_names(), *commands(), *keys(), *modules()}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
