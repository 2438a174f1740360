"""What a run is asked to do, known before any planning: its jobs, and the run that they would make."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from orecut.config.loading import load_portfolio
from orecut.config.schema.portfolio import Job, Portfolio
from orecut.errors import ConfigError, OrecutError
from orecut.inputs.loading import input_paths
from orecut.planning.rules import every_variant
from orecut.planning.steps import Outcome
from orecut.store.files import require_writable
from orecut.store.identity import file_digest, program_digest, run_id
from orecut.store.publishing import Draft, Entry
from orecut.store.reading import StoredRun, previous_run
from orecut.tasks.deposit_request import DepositRequest


@dataclass(frozen=True)
class Request:
    portfolio: Portfolio
    jobs: list[Job]
    out: Path
    as_of: dt.date

    def _entry(self, job: Job, files: dict[str, str]) -> Entry:
        return Entry(dict(sorted(files.items())), run_id(self.as_of, self.portfolio.resolved([job]), files))

    def expected(self) -> Draft:
        """The run that the files would make as they are now."""
        digest = cache(_digest)
        entries = {
            job.name: self._entry(job, {path: digest(job.folder / path) for path in _paths(job)}) for job in self.jobs
        }
        return Draft(self.as_of, self.portfolio.resolved(self.jobs), entries)

    def deposit_requests(self, expected: Draft, runs: list[StoredRun]) -> list[DepositRequest]:
        intact = cache(lambda index: runs[index].tables_are_sound())
        indexes = {run.run_id: index for index, run in enumerate(runs)}
        requests = []
        for job in self.jobs:
            run = previous_run(runs, job.name, self.as_of, expected.deposits[job.name].fingerprint)
            previous = run.folder if run and intact(indexes[run.run_id]) else None
            requests.append(DepositRequest(job, self.out / "cache", previous, program_digest()))
        return requests

    def made(self, expected: Draft, outcomes: list[Outcome]) -> Draft:
        """The run that was made. A file may have been replaced since `expected`, so the bytes that were read win."""
        entries = {
            job.name: replace(
                self._entry(job, expected.deposits[job.name].inputs | outcome.files),
                failed=outcome.failed,
                message=outcome.message or None,
                basis=outcome.basis,
            )
            for job, outcome in zip(self.jobs, outcomes, strict=True)
        }
        return replace(expected, deposits=entries)


def _digest(path: Path) -> str:
    try:
        return file_digest(path) if path.is_file() else "unreadable"
    except (OSError, ValueError):
        return "unreadable"  # loading it will say why


def _paths(job: Job) -> set[str]:
    deposits = {id(variant.deposit): variant.deposit for variant in every_variant(job)}
    try:
        return {path for deposit in deposits.values() for path in input_paths(deposit, job.folder)}
    except (OrecutError, OSError):
        return {job.deposit.source.path}


def read_request(config: Path, out: Path, as_of: dt.date, deposits: list[str] | None) -> Request:
    portfolio = load_portfolio(config)
    jobs = portfolio.jobs(as_of, deposits)
    require_writable(out)
    return Request(portfolio, jobs, out.absolute(), as_of)


def require_start(portfolio: Portfolio) -> None:
    if missing := [name for name, deposit in portfolio.deposits.items() if deposit.start is None]:
        raise ConfigError(
            f"{portfolio.path}: `orecut serve` needs `start` for {', '.join(missing)}: without it, every month would "
            "begin the first period again. Add it under [defaults], such as start = 2027-01-01."
        )
