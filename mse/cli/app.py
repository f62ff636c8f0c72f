"""The `mse` command. Each subcommand imports its work when it is called, so that `--help` is quick."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import mse
from fishmse_common.compile_notice import compile_notice
from mse.cli import running
from mse.cli.assess import assess
from mse.cli.data import data
from mse.cli.describe import describe
from mse.cli.export import export
from mse.cli.garbage import fewer_collections
from mse.cli.options import (
    FilesArgument,
    KeyOption,
    OutOption,
    OverwriteOption,
    SetOption,
    StockOption,
    parse_settings,
)
from mse.errors import InputError, RunError

app = typer.Typer(
    help="Management strategy evaluation for data-limited fisheries. Start with: mse run demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"fishmse {mse.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


app.command()(running.run)
app.command()(running.check)
app.command()(running.report)
app.command()(export)
app.command()(running.replay)
app.command()(data)
app.command()(assess)


@app.command()
def advise(
    rule: Annotated[str, typer.Argument(help="A rule from `mse list`, or your own as file.py:function.")],
    files: FilesArgument,
    settings: KeyOption = None,
    stock: StockOption = None,
    out: OutOption = None,
    overwrite: OverwriteOption = False,
    against: Annotated[
        Path | None, typer.Option(metavar="RESULTS", help="Place new catches and indices among those of this run.")
    ] = None,
    procedure: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its procedure. Default: the one with this rule and settings.")
    ] = None,
) -> None:
    """Apply a rule to your own data, and show its working."""
    from mse.batch.folder import free_folder

    out = out or free_folder("advice")
    keys = parse_settings(settings)
    print(
        mse.advise(
            rule, files, settings=keys, stock=stock, out=out, overwrite=overwrite, against=against, procedure=procedure
        )
    )
    print(f"Written to {out / 'advice.csv'}" + (f" and {out / 'on-track.csv'}" if against else ""))


app.command()(describe)


@app.command("list")
def list_catalogue() -> None:
    """List the presets, rules, estimators, methods and shipped studies."""
    from mse.views.text.blocks import print_table

    for kind, rows in mse.catalogue().groupby("kind", sort=False):
        print_table(rows[["name", "description"]].rename(columns={"name": kind}))
        print()


@app.command()
def new(
    file: Annotated[Path, typer.Argument(help="The file to write.")] = Path("experiment.toml"),
    data: Annotated[
        list[Path] | None,
        typer.Option("--from", metavar="DATA...", help="Your data files, an assessment, or both."),
    ] = None,
    more: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="")] = None,
    settings: SetOption = None,
) -> None:
    """Write a commented experiment: for your own files, or a starter."""
    if more and not data:
        raise InputError(f"{more[0]} needs --from before it, as in: mse new mine.toml --from series.csv lengths.csv.")
    if data and file.suffix.lower() != ".toml":
        raise InputError(f"{file} is no name for an experiment. Write: mse new mine.toml --from DATA...")
    mse.new(file, [*(data or ()), *(more or ())], settings=parse_settings(settings))
    lines = file.read_text(encoding="utf-8").splitlines()
    for number, line in enumerate(lines, 1):
        if "# SUPPLY" in line or "# CHECK" in line:
            print(f"{number:>4}  {line.strip()}")
    print(f"Wrote {file}. Edit it, then: mse run {file}")


def main() -> None:
    """Exit with 0 on success, 2 on bad input and 1 otherwise."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # A legacy code page lacks some of the characters in our tables.
    try:
        with fewer_collections(), compile_notice(True):
            app(prog_name="mse")
    except (InputError, RunError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
