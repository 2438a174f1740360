"""The interface of an engine. It chooses a schedule, does no accounting and writes no table."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from importlib import import_module
from typing import Any, ClassVar, Generic, Literal

from orecut.config.methods.registry import method_of
from orecut.config.schema.deposit import Deposit
from orecut.model.case import Case, Rock
from orecut.model.explanation import Explanation
from orecut.model.plan import Plan

Progress = Callable[[str], None]
Purpose = Literal["base", "scenario", "analysis", "margin", "foresight"]


def silent(message: str) -> None:
    """Shows no progress."""


class Engine(ABC, Generic[Rock]):
    """`reads` names the form of the inventory that its cases hold."""

    reads: ClassVar[Literal["increments", "blocks", "panels"]]

    @abstractmethod
    def solve(
        self, case: Case[Rock], purpose: Purpose = "analysis", start: Any = None, progress: Progress = silent
    ) -> Plan:
        """Choose a plan by the deposit's method.

        Parameters
        ----------
        case
            The deposit, its rock and its prices at the as-of date.
        purpose
            `base` and `scenario` plans are published, and need their bound and details. An `analysis` needs only the
            value, and a `margin` the value after a small change, free of the noise of a new search. For `foresight`,
            the engine finds the best plan that it can, whatever the method.
        start
            The `policy` of one of its own plans for a similar case, from which a search may start.
        progress
            Receives a line of text now and then.

        Raises
        ------
        PlanError
            If no plan keeps the limits.
        """

    def follow(self, case: Case[Rock], policy: Any) -> Plan | None:
        """The plan that an unchanged policy gives in this case. None if the policy cannot be applied to it."""
        return None

    def margin_baseline(self, case: Case[Rock], plan: Plan) -> Plan:
        """The plan against which one solved for a `margin` is measured."""
        return plan

    def problem(self, case: Case[Rock]) -> object:
        """The arrays that decide the plan. Two cases with equal problems have the same plans."""
        return case

    @abstractmethod
    def explain(self, case: Case[Rock], plan: Plan) -> Explanation:
        """How one of its own plans was chosen."""


def engine_for(deposit: Deposit) -> Engine[Any]:
    """The engine of the deposit's method. It is imported only now, as some are slow to import."""
    engine: Engine[Any] = import_module(f"orecut.engines.{method_of(deposit).engine}.engine").ENGINE
    return engine
