"""Run the examples of the README and the tutorial, as a reader would: python -m tests.manual.examples [PAGE...]

Each page gets a temporary folder that holds the manual's example data. Its fenced blocks are then taken in order:

- A block whose first line is `# NAME.EXT` is added to that file.
- A `sh` block is run line by line, and a `python` block as a program.
- A `text` block shows output. Each of its lines must have been printed by the block before it.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "docs" / "tutorial.md"]
EXAMPLE_DATA = Path("experiments", "own-stock")
SETTING_UP = [["pip", "install", "."], ["python3", "quickstart.py", "test"]]
"""These need the checkout and would change the environment. CI installs and tests in steps of its own."""


class ExampleError(Exception):
    """An example does not do what its page says."""


def blocks(page: Path) -> Iterator[tuple[str, str, str]]:
    """The place, language and text of each fenced block."""
    text = page.read_text(encoding="utf-8")
    for found in re.finditer(r"^```(\w*)\n(.*?)^```$", text, re.DOTALL | re.MULTILINE):
        line = text.count("\n", 0, found.start()) + 1
        yield f"{page.name}, line {line}", found[1], found[2]


def python(arguments: list[str], folder: Path, place: str) -> str:
    """Run this Python in the folder, and return all that it printed."""
    done = subprocess.run(
        [sys.executable, "-X", "utf8", *arguments],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    if done.returncode:
        raise ExampleError(f"{place}: exit code {done.returncode} from {shlex.join(arguments)}\n{done.stdout}")
    return done.stdout


def shell(block: str, folder: Path, place: str) -> str:
    """Run each `mse` command of a block, and return all that they printed."""
    printed = ""
    for line in block.splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["mse"]:
            words = [str(each) for word in words for each in (sorted(folder.glob(word)) if "*" in word else [word])]
            printed += python(["-m", *words], folder, place)
        elif words and words not in SETTING_UP:
            raise ExampleError(f"{place}: only mse commands can be checked, not: {line}")
    return printed


def follow(page: Path, folder: Path) -> str:
    """Do what a page says in a folder, and return all that was printed."""
    shutil.copytree(ROOT / EXAMPLE_DATA, folder / EXAMPLE_DATA)
    printed = [""]
    for place, language, block in blocks(page):
        if named := re.match(r"# ([\w-]+\.\w+)(, continued)?\n", block):
            with (folder / named[1]).open("a", encoding="utf-8") as file:
                file.write(block)
        elif language == "sh":
            printed.append(shell(block, folder, place))
        elif language == "python":
            printed.append(python(["-c", block], folder, place))
        elif language == "text":
            said = " ".join(printed[-1].split())
            if missing := [line for line in block.splitlines() if " ".join(line.split()) not in said]:
                raise ExampleError(f"{place}: this was not printed: {missing[0]}\n{printed[-1]}")
        else:
            raise ExampleError(f"{place}: the block is not sh, python or text, and its first line names no file")
    if len(printed) == 1:
        raise ExampleError(f"{page.name} has nothing to run")
    return "".join(printed)


def main(pages: list[Path]) -> int:
    """Follow every page, and return 1 if any example failed."""
    code = 0
    for page in pages:
        start = time.perf_counter()
        try:
            with tempfile.TemporaryDirectory() as folder:
                follow(page, Path(folder))
        except ExampleError as error:
            print(error, file=sys.stderr)
            code = 1
        else:
            print(f"{page.name}: every example ran, in {time.perf_counter() - start:.0f} s")
    return code


if __name__ == "__main__":
    sys.exit(main([Path(name) for name in sys.argv[1:]] or PAGES))
