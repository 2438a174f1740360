"""A whole portfolio planned in this process, with nothing written."""

import datetime as dt
from collections.abc import Iterable
from contextlib import closing
from itertools import groupby
from pathlib import Path

from orecut.checks.rules import validate_directly
from orecut.config.calendar import parse_as_of
from orecut.config.loading import load_portfolio
from orecut.config.schema.portfolio import Portfolio
from orecut.engines.base import Progress
from orecut.inputs.loading import source_key
from orecut.planning.processes import core_count
from orecut.planning.sources import Sources
from orecut.planning.steps import Outcome, plan_deposit
from orecut.store.identity import run_id
from orecut.store.tables import Tables


def plan_portfolio(
    config: Path | Portfolio,
    as_of: dt.date | str | None,
    deposits: Iterable[str] | None,
    progress: Progress,
    explain: bool = False,
) -> tuple[Tables, list[Outcome]]:
    day, portfolio = parse_as_of(as_of), config if isinstance(config, Portfolio) else load_portfolio(config)
    jobs = portfolio.jobs(day, deposits)
    outcomes, workers = [], portfolio.compute.workers or core_count()
    # What-ifs are often neighbouring deposits on one file, which is then read once.
    for _, alike in groupby(jobs, lambda job: source_key(job.deposit)):
        with closing(Sources()) as shared:
            outcomes += [
                plan_deposit(
                    job, validate_directly, shared=shared, progress=progress, keep_base=explain, workers=workers
                )
                for job in alike
            ]
    files = {path: digest for outcome in outcomes for path, digest in outcome.files.items()}
    identity, tables = run_id(day, portfolio.resolved(jobs), files), Tables()
    for outcome in outcomes:
        tables.merge(outcome.tables, run_id=identity)
    return tables, outcomes
