"""An MkDocs hook that lists every public name on the page of the Python interface, so that none can be left out."""

import importlib
import re


def entries(package: str) -> str:
    """An mkdocstrings line for each public name of a package: functions first, then classes."""
    names = sorted(importlib.import_module(package).__all__, key=lambda name: (name[0].isupper(), name))
    return "\n\n".join(f"::: {package}.{name}" for name in names)


def on_page_markdown(markdown: str, **_: object) -> str:
    """Expand each line `::: PACKAGE`."""
    return re.sub(r"^::: (\w+)$", lambda found: entries(found[1]), markdown, flags=re.MULTILINE)
