"""Where a stored plan would stand at a later date, had the mine kept to it."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from orecut.analysis.bridge.stored_scenario import PlannedScenario
from orecut.config.calendar import MONTHS, Calendar, months_between
from orecut.economics.discounting import DELAY
from orecut.economics.parameters import by_period
from orecut.model.arrays import Floats
from orecut.model.case import Case


def _share(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.clip(part / np.maximum(whole, 1e-12), 0, 1))


@dataclass(frozen=True)
class AsPlanned:
    old: PlannedScenario
    later: Calendar

    def _column(self, name: str) -> Floats:
        return np.asarray(np.nan_to_num(self.old.schedule[name]))

    @cached_property
    def done(self) -> Floats:
        """The share of each period that lies before the later as-of date."""
        duration = self._column("duration")
        passed = max(self.later.elapsed, 0) - max(self.old.calendar.elapsed, 0)
        return _share(passed - (np.cumsum(duration) - duration), duration)

    @cached_property
    def _driven_and_mined(self) -> tuple[Floats, Floats]:
        """Those shares of each period's development and of its mining. Development comes first."""
        duration, development = self._column("duration"), self.old.variant.deposit.development
        if not development:
            return self.done, self.done
        capacity = by_period(development.capacity, self.old.calendar.skipped, len(duration))
        driving = np.minimum(self._column("development_tonnes") / np.maximum(capacity, 1e-100), duration)
        worked, whole = self.done * duration, self.done == 1
        return np.maximum(_share(worked, driving), whole), np.maximum(
            _share(worked - driving, duration - driving), whole
        )

    @cached_property
    def cash_taken(self) -> Floats:
        driven, mined = self._driven_and_mined
        shares = {
            "development_cost": driven,
            "fixed_cost": self.done,
            "capital": self.done,
            "closure_cost": self.done == 1,
            "working_capital": self.done == 1,
        }
        cash = mined * self._column("cash_flow")
        return np.asarray(cash + sum((mined - share) * self._column(name) for name, share in shares.items()))

    @property
    def _outlay(self) -> float:
        return float(sum(self.old.plan[name] or 0.0 for name in ("initial_capital", "working_capital")))

    @property
    def outlay_paid(self) -> float:
        """The initial and working capital in the old NPV, if the later date is after the start."""
        return self._outlay if self.later.elapsed > 0 else 0.0

    def value_left(self) -> float:
        """What the schedule has still to earn, valued at the later date."""
        economics = self.old.variant.deposit.economics
        passed = months_between(self.old.as_of, self.later.as_of) / MONTHS[self.later.period]
        # A period that is under way starts later than it did, and has a later middle.
        moves = 1 - DELAY[economics.discounting]
        waited = passed - moves * self.done * self._column("duration")
        left = (self._column("cash_flow") - self.cash_taken) * self._column("discount_factor")
        growth = 1 + economics.rate_per(self.later.period)
        return float((left * growth**waited).sum()) - (self._outlay - self.outlay_paid)

    def unworked(self) -> Case[Any]:
        """The old case at the later date, with no rock gone. The period under way keeps the price that it had."""
        case, earlier = replace(self.old.case(), calendar=self.later), self.old.calendar
        if not case.deck:
            return case
        priced, now = earlier.first_day(self.later.skipped - earlier.skipped), self.later.first_day(0)
        dates = tuple(now + dt.timedelta(1) if priced < day <= now else day for day in case.deck.dates)
        return replace(case, deck=replace(case.deck, dates=dates))

    def case(self) -> Case[Any]:
        case, (driven, mined) = self.unworked(), self._driven_and_mined
        to_drive = float((1 - driven) @ self._column("development_tonnes"))
        if sequence := self.old.sequence:
            taken = -np.diff(sequence.left, axis=0, prepend=case.inventory.left[None])
            inventory = case.inventory.with_left(case.inventory.left - mined @ taken)
        else:
            inventory = case.inventory.after(
                mined @ (self._column("depleted_tonnes") - self._column("dilution_tonnes"))
            )
        return replace(case, inventory=inventory, development_left=to_drive)
