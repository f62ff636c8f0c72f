"""`mse run`, `mse check` and `mse replay`."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.garbage import starting_up
from mse.cli.imports import import_xarray_alone, is_fresh, prepare_for_results
from mse.cli.options import JobsOption, OutOption, OverwriteOption, SetOption, parse_settings
from mse.errors import RunError
from mse.terminal import print_line
from mse.views.helper import helper

ExperimentsArgument = Annotated[
    list[str],
    typer.Argument(metavar="FILE-OR-NAME...", help="Experiment files, folders of them, or studies from `mse list`."),
]
_MOST_FAILURES = 10


def run(
    experiments: ExperimentsArgument,
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    settings: SetOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Run experiments, and write their scores, results and report. The same command resumes a stopped run."""
    fresh = is_fresh()
    with starting_up(fresh):
        from mse.commands.planning import is_folder, plan_batch

    planned = plan_batch(experiments, out, parse_settings(settings))
    if out is not None and len(experiments) == 1 and not is_folder(experiments[0]):
        planned = [(planned[0][0], out)]
    with starting_up(fresh):
        import_xarray_alone()
        from mse.commands.run import run_checked
        from mse.loop.memory import keep_all_freed_memory
    if fresh:
        keep_all_freed_memory()

    failed = False
    with helper(prepare_for_results, fresh) as beside:
        try:
            for results in run_checked(planned, jobs, scheduler, overwrite, True, _print_ranking, beside):
                failed |= _print_rest(results)
        except (RunError, KeyboardInterrupt) as stop:
            cause = "Interrupted." if isinstance(stop, KeyboardInterrupt) else stop
            raise RunError(f"{cause} Finished work is kept, and the same command carries on from it.") from None
    if failed:
        raise typer.Exit(1)


def _print_ranking(results: "mse.Results") -> None:
    from mse.views.text.blocks import as_text
    from mse.views.text.ranking import ranking_blocks

    if "skill" not in results.analyses or len(results.ranking()) > 1:  # [skill] needs no rule to rank.
        with suppress(BrokenPipeError):  # The files are still wanted.
            print(as_text(ranking_blocks(results)), flush=True)


def _print_rest(results: "mse.Results") -> bool:
    """Returns whether anything failed."""
    failed = False
    if count := len(results.failures):
        failed = True
        print(f"{count} of {len(results.scenarios)} scenarios failed (see failures.csv):", file=sys.stderr)
        for number, cause in results.failures["failure"].head(_MOST_FAILURES).items():
            print_line(f"  scenario {number}: {cause}", sys.stderr)
    for name, findings in results.analyses.items():
        print_line(f"[{name}] {findings.summary} See {name}.csv.")
        if findings._failures is not None:
            failed = True
            print(f"Some runs of [{name}] failed: see {name}-failures.csv.", file=sys.stderr)
    print(f"Results are in {results.folder}. Open report.html there.", flush=True)
    return failed


def check(experiments: ExperimentsArgument, settings: SetOption = None) -> None:
    """Check experiments without running them, and list their scenarios."""
    from mse.commands.planning import read_all
    from mse.experiment.experiment import scenario_table
    from mse.views.text.blocks import print_table

    for study in read_all(experiments, parse_settings(settings)):
        experiment = study.experiment
        print_table(scenario_table(experiment).reset_index())
        for note in experiment.notes:
            print_line(f"Note: {note}")
        count = len(experiment.scenarios)
        analyses = "".join(f", and [{name}]" for name in study.analyses)
        print(f"{experiment.document.label} is valid: {count} scenario{'s' * (count > 1)}{analyses}.")


def replay(
    experiment: Annotated[str, typer.Argument(metavar="DIR-OR-FILE", help="A results folder, or an experiment.")],
    scenario: Annotated[int, typer.Option(metavar="N", help="The scenario, from 1.")] = 1,
    replicate: Annotated[int, typer.Option(metavar="N", help="The replicate, from 1.")] = 1,
    year: Annotated[int | None, typer.Option(metavar="N", help="Show all the working of this year alone.")] = None,
    settings: SetOption = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write replay.csv in this folder.")] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Run one replicate of one scenario again, and show what lay behind each decision."""
    from mse.results.table_files import write_tables
    from mse.views.text.blocks import as_text, print_table
    from mse.views.text.replay import replay_blocks

    table = mse.replay(experiment, scenario=scenario, replicate=replicate, settings=parse_settings(settings))
    if year is not None and year not in table.index:
        raise mse.InputError(f"--year {year} does not exist. Give a year from {table.index[0]} to {table.index[-1]}.")
    if out is not None:
        write_tables(out, {"replay.csv": table.reset_index()}, overwrite=overwrite)
    if year is not None:
        shown = table.map("{:.4g}".format, na_action="ignore")
        print_table(shown.loc[year].dropna().rename("value").rename_axis("quantity").reset_index())
    else:
        print(as_text(replay_blocks(table)))
        print("Add --year N for the factors behind one decision, or --out DIR for the whole table.")


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    risk_limit: Annotated[
        float | None, typer.Option(metavar="SHARE", help="In place of the objectives' limit.")
    ] = None,
    period: Annotated[str | None, typer.Option(metavar="NAME", help="The only period to judge.")] = None,
    to: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: report.html in the folder.")] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Write the report of a results folder again."""
    import_xarray_alone()
    print(f"Wrote {mse.write_report(folder, to, risk_limit=risk_limit, period=period, overwrite=overwrite)}")
