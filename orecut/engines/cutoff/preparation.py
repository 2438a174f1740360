"""From a case to the arrays that the cut-off methods work on."""

import numpy as np

from orecut.config.calendar import Calendar
from orecut.config.limits import MAX_PERIODS
from orecut.economics.parameters import case_parameters, products_of, recovered
from orecut.engines.cutoff import problem
from orecut.engines.cutoff.problem import Bins, Problem
from orecut.errors import PlanError
from orecut.model.arrays import Floats
from orecut.model.case import Case
from orecut.model.inventory import Inventory


def _periods_to_pass(amount: float, capacity: tuple[float, ...] | None, calendar: Calendar) -> float:
    """Periods in which a stage can be the bottleneck, at most."""
    if capacity is None or amount <= 0:
        return 0.0
    listed = capacity[calendar.skipped : -1]
    # Another stage may limit the periods of high capacity, so the list's capacity is not counted on.
    return len(listed) + amount / capacity[-1]


def _horizon(case: Case[Inventory], diluent: Floats) -> int:
    """More periods than any policy can take: in each but the last, some stage works at its capacity."""
    deposit, calendar = case.variant.deposit, case.calendar
    rate = deposit.diluted.rate
    rock = float(case.inventory.tonnes.sum())
    feed = rock * (1 + rate)
    metal = case.inventory.tonnes @ case.inventory.grades + rock * rate * diluent
    mined = feed
    if case.opening is not None:
        feed += float(case.opening.tonnes.sum())
        metal = metal + case.opening.tonnes @ case.opening.grades
    stages = {
        "mine.capacity": (mined, deposit.mine.capacity),
        "plant.capacity": (feed, deposit.plant.capacity),
        "development.capacity": (case.development_left, deposit.development.capacity if deposit.development else None),
    }
    for (name, product), amount in zip(deposit.products.items(), metal * recovered(deposit), strict=True):
        stages[f"products.{name}.refining_capacity"] = (float(amount), product.refining_capacity)
    lives = {key: _periods_to_pass(amount, capacity, calendar) for key, (amount, capacity) in stages.items()}
    slowest = max(lives, key=lambda key: lives[key])
    if lives[slowest] > MAX_PERIODS:
        amount, capacity = stages[slowest]
        assert capacity is not None
        raise PlanError(
            f"{slowest} is {capacity[-1]:,.10g} a {deposit.period}, so passing all {amount:,.0f} would take "
            f"{lives[slowest]:,.0f} {deposit.period}s, and the limit is {MAX_PERIODS:,}. Check the units of that "
            "capacity and of the file's tonnes, filter the model to the pit with source.where, or use a longer period."
        )
    return int(sum(lives.values())) + 4


def _bins(rock: Inventory) -> Bins:
    return Bins(rock.increment, rock.grade_from, rock.grade_to, rock.tonnes, rock.grades, rock.estimated)


def build_problem(case: Case[Inventory]) -> Problem:
    deposit = case.variant.deposit
    dilution, left = deposit.diluted, deposit.left_in_situ
    diluent = np.array([dilution.grades.get(name, 0.0) for name in deposit.products])
    stockpile = None
    if deposit.stockpile:
        opening = None if case.opening is None else _bins(case.opening)
        stockpile = problem.Stockpile(deposit.stockpile.recovery_factor, opening, deposit.stockpile.grade_bins)
    return Problem(
        bins=_bins(case.inventory),
        parameters=case_parameters(case, _horizon(case, diluent)),
        products=products_of(deposit, case.weights),
        dilution=problem.Dilution(dilution.rate, dilution.applies_to, diluent, dilution.ore_loss),
        rehabilitate_all=deposit.rehabilitates_all,
        left_share=(left.share or 0.0) if left else 0.0,
        left_decay=left.decay if left else None,
        development_tonnes=case.development_left,
        stockpile=stockpile,
        close_early=deposit.optimiser.close_early,
    )
