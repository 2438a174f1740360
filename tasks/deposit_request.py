"""What is sent to a worker for one deposit, and the errors that come back."""

from pathlib import Path
from typing import NoReturn

from orecut.checks.rules import validate_directly
from orecut.config.schema.portfolio import Job
from orecut.errors import PlanError
from orecut.planning.steps import Outcome, Steps, plan_deposit
from orecut.store.files import disk_is_full

_PERMANENT = (FileNotFoundError, IsADirectoryError, NotADirectoryError)


class DepositRequest:
    """Not a dataclass, which Prefect and Dask would take apart and rebuild in search of futures."""

    def __init__(self, job: Job, cache: Path, previous: Path | None, program: str) -> None:
        self.job = job
        self.cache = cache
        self.previous = previous  # the run that its value bridge starts from
        self.program = program  # the digest of the code that is part of the run's id

    def failure(self, cause: str) -> Outcome:
        """The outcome when no worker completed the request, with the rows of any other failed deposit."""

        def fail(*_: object, **__: object) -> NoReturn:
            raise PlanError(cause)

        return plan_deposit(self.job, validate_directly, Steps(load=fail))


class StepError(Exception):
    """A step failed in a worker. Its arguments are the message, and whether a retry may succeed."""

    def __str__(self) -> str:
        return str(self.args[0])


def is_transient(error: BaseException) -> bool:
    """A network share or a file held open may recover in seconds. Bad values and a full disk will not."""
    if isinstance(error, StepError):
        return bool(error.args[1])
    causes = (error, error.__cause__)
    return any(
        isinstance(each, OSError) and not (isinstance(each, _PERMANENT) or disk_is_full(each)) for each in causes
    )
