"""The `mse` command. Each subcommand imports its work when it is called, so that `--help` is quick."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.describe import describe
from mse.cli.options import (
    ExperimentArgument,
    FilesArgument,
    KeyOption,
    OutOption,
    OverwriteOption,
    SetOption,
    StockOption,
    parse_settings,
)
from mse.errors import InputError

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


@app.command()
def run(
    experiment: ExperimentArgument,
    out: OutOption = None,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Worker processes. Default: all cores.")] = None,
    settings: SetOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Run an experiment, and write its scores, results and figures."""
    from mse.batch.folder import free_folder
    from mse.cli.tables import print_ranking

    out = out or free_folder(Path(experiment).stem)
    results = mse.run(
        experiment, out=out, jobs=jobs, settings=parse_settings(settings), overwrite=overwrite, progress=True
    )
    print_ranking(results)
    print(f"Results are in {out}")


@app.command()
def advise(
    rule: Annotated[str, typer.Argument(help="A rule from `mse list`, or your own as file.py:function.")],
    files: FilesArgument,
    settings: KeyOption = None,
    stock: StockOption = None,
    out: OutOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Apply a rule to your own data, and show its working."""
    from mse.batch.folder import free_folder
    from mse.cli.tables import print_advice

    out = out or free_folder("advice")
    print_advice(mse.advise(rule, files, settings=parse_settings(settings), stock=stock, out=out, overwrite=overwrite))
    print(f"Written to {out / 'advice.csv'}")


@app.command()
def check(experiment: ExperimentArgument, settings: SetOption = None) -> None:
    """Check an experiment without running it, and list its scenarios."""
    from mse.cli.tables import print_table

    scenarios = mse.check(experiment, settings=parse_settings(settings))
    print_table(scenarios.reset_index())
    print(f"{experiment} is valid: {len(scenarios)} scenario{'s' * (len(scenarios) > 1)}.")


app.command()(describe)


@app.command("list")
def list_catalogue() -> None:
    """List the presets, rules, estimators and shipped studies."""
    from mse.cli.tables import print_table

    for kind, rows in mse.catalogue().groupby("kind", sort=False):
        print_table(rows[["name", "description"]].rename(columns={"name": kind}))
        print()


@app.command()
def new(file: Annotated[Path, typer.Argument(help="The file to write.")] = Path("experiment.toml")) -> None:
    """Write a commented starter experiment."""
    print(f"Wrote {mse.new(file)}. Edit it, then: mse run {file}")


def main() -> None:
    """Exit with 0 on success, 2 on bad input and 1 otherwise."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # A legacy code page lacks some of the characters in our tables.
    try:
        app(prog_name="mse")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
