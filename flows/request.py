"""What a run is asked to do, known before any planning: its jobs, and the run that they would make."""

import datetime as dt
import math
import threading
import time
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from orecut.config.loading import load_portfolio
from orecut.config.schema.portfolio import Job, Portfolio
from orecut.errors import ConfigError
from orecut.inputs.sources.digests import InputHasher
from orecut.planning.rules import every_variant
from orecut.planning.steps import Outcome
from orecut.store.files import require_writable
from orecut.store.identity import program_digest, run_id
from orecut.store.publishing import Draft, Entry
from orecut.store.reading import StoredRun, previous_run
from orecut.tasks.assets import asset_key
from orecut.tasks.deposit_request import DepositRequest
from orecut.tasks.worker import POLL_SECONDS

_MOST_INPUT_ASSETS = 80  # Prefect drops an event that has more than 100 related resources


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
        hasher = InputHasher(self.as_of, self.portfolio.compute, self.out / "cache")
        entries = {job.name: self._entry(job, _digests(hasher, job)) for job in self.jobs}
        return Draft(self.as_of, self.portfolio.resolved(self.jobs), entries)

    def deposit_requests(self, expected: Draft, runs: list[StoredRun]) -> list[DepositRequest]:
        intact = cache(lambda index: runs[index].tables_are_sound())
        indexes = {run.run_id: index for index, run in enumerate(runs)}
        requests = []
        for job in self.jobs:
            run = previous_run(runs, job.name, self.as_of, expected.deposits[job.name].fingerprint)
            previous = run.folder if run and intact(indexes[run.run_id]) else None
            names = expected.deposits[job.name].inputs if len(expected.inputs) <= _MOST_INPUT_ASSETS else ()
            assets = [asset_key(name if "://" in name else job.folder / name) for name in names]
            requests.append(DepositRequest(job, self.out / "cache", previous, program_digest(), assets))
        return requests

    def made(self, expected: Draft, outcomes: list[Outcome]) -> Draft:
        """The run that was made. A file may have been replaced since `expected`, so the bytes that were read win."""
        entries = {
            job.name: replace(
                self._entry(job, (expected.deposits[job.name].inputs if outcome.failed else {}) | outcome.files),
                failed=outcome.failed,
                message=outcome.message or None,
                basis=outcome.basis,
                totals=outcome.totals,
                validation=outcome.validation,
            )
            for job, outcome in zip(self.jobs, outcomes, strict=True)
        }
        return replace(expected, deposits=entries)


def _digests(hasher: InputHasher, job: Job) -> dict[str, str]:
    """Hash the job's inputs, within its timeout. Inputs that hang here will fail their deposit when they are loaded."""
    result: Future[dict[str, str]] = Future()

    def hash_inputs() -> None:
        try:
            result.set_result(hasher.digests((variant.deposit for variant in every_variant(job)), job.folder))
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=hash_inputs, daemon=True).start()
    deadline = time.monotonic() + (job.compute.deposit_timeout_seconds or math.inf)
    while not wait([result], POLL_SECONDS).done:
        if time.monotonic() > deadline:
            return {}
    return result.result()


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
