"""One deposit's work, as it is sent to a worker."""

from pathlib import Path
from typing import NoReturn

from orecut.checks.rules import validate_directly
from orecut.config.schema.portfolio import Job
from orecut.errors import PlanError
from orecut.planning.steps import Outcome, Steps, plan_deposit


class DepositRequest:
    """Not a dataclass, which Prefect and Dask would take apart and rebuild in search of futures."""

    def __init__(self, job: Job, cache: Path, previous: Path | None, program: str) -> None:
        self.job = job
        self.cache = cache
        self.previous = previous  # the run that its value bridge starts from
        self.program = program  # the digest of the code that the run's id vouches for

    def failure(self, cause: str) -> Outcome:
        """The outcome of an order that no worker carried out, with the rows of any other failed deposit."""

        def refuse(*_: object) -> NoReturn:
            raise PlanError(cause)

        return plan_deposit(self.job, validate_directly, Steps(load=refuse))
