"""What is sent to a worker for one deposit."""

from pathlib import Path

from orecut.config.schema.portfolio import Job


class DepositRequest:
    """Not a dataclass, which Prefect and Dask would take apart and rebuild in search of futures."""

    def __init__(self, job: Job, cache: Path, previous: Path | None, program: str, input_assets: list[str]) -> None:
        self.job = job
        self.cache = cache
        self.previous = previous  # the run that its value bridge starts from
        self.program = program  # the digest of the code that is part of the run's id
        self.input_assets = input_assets  # Prefect's keys of its input files
