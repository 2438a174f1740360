"""`orecut check`: what is read from each file, and every finding."""

import sys
from typing import Annotated

import typer

from orecut.cli.options import DEFAULT_OUT, AsOf, Config, Deposits, Out, Verbose, exit_status
from orecut.errors import OrecutError


def check(
    config: Config,
    as_of: AsOf = None,
    deposit: Deposits = None,
    docs: Annotated[
        bool, typer.Option("--docs", help="Also write Data Docs, to data_docs in the --out folder.")
    ] = False,
    out: Out = DEFAULT_OUT,
    verbose: Verbose = False,
) -> None:
    """Load and validate only: what was read from each file, and every finding."""
    from orecut.checks.expectations.data_docs import CheckedDeposit, write_data_docs
    from orecut.checks.expectations.validator import validate_with_suite
    from orecut.config.calendar import parse_as_of
    from orecut.config.loading import load_portfolio
    from orecut.planning import steps
    from orecut.report.terminal.console import printable, progress_line, say
    from orecut.report.terminal.readings import show_findings, show_reading

    jobs = load_portfolio(config).jobs(parse_as_of(as_of), deposit)
    checked = []
    for job in jobs:
        findings = []
        say(job.name, bold=True)
        try:
            with progress_line() as progress:
                progress(f"{job.name}: reading {job.deposit.source.path}")
                inputs = steps.load(job)
            with inputs:
                for loaded, settings in inputs.sources.values():
                    show_reading("source", loaded.reading, settings)
                for key, reading in inputs.side_files(job.deposit).readings.items():
                    show_reading(key, reading, job.deposit)
                findings = steps.check_inputs(job, inputs, validate_with_suite)
            show_findings(findings, verbose)
            errors = [finding.detail for finding in findings if finding.stops]
        except OrecutError as error:
            errors = [str(error)]
        sys.stdout.flush()
        for message in errors:
            print(printable(f"Error: {job.name}: {message}"), file=sys.stderr)
        checked.append(CheckedDeposit(job.name, findings, errors))
        say()
    failed = sum(bool(each.errors) for each in checked)
    if docs:
        say(f"Data Docs: {write_data_docs(out / 'data_docs', checked)}")
    say(f"{len(jobs) - failed} of {len(jobs)} deposit{'s' * (len(jobs) != 1)} can be planned.")
    raise typer.Exit(exit_status(failed, len(jobs)))
