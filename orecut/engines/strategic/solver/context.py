"""One problem, prepared for every stage of the search."""

from functools import cached_property

from orecut.engines.strategic.solver.linear.classes import Classes, make_classes, number, useful_routes
from orecut.engines.strategic.solver.linear.grouping import banded_groups, priced_groups, traits_of
from orecut.engines.strategic.solver.linear.program import Work
from orecut.engines.strategic.solver.linear.resources import FEED, Resources
from orecut.engines.strategic.solver.linear.sequence import Sequence
from orecut.engines.strategic.solver.linear.speeds import Speeds
from orecut.engines.strategic.solver.problem import Floats, StrategicProblem

# About how many balance rows, for classes and piles in all periods, the search's program may have.
_SEARCH_ROWS = 3000
# With no more rows than this, nothing is gained by pooling further.
_FEW_ROWS = 600
_FEWEST_GROUPS = 6


class Context:
    """The problem's rates and order of mining, its grade classes, and the work done so far.

    Extractions are compared on the few `coarse` classes. The `detail` classes stand for the parcels in pricing.
    Stock is at first kept apart by class, which is linear, and shows what is worth putting on a mixed pile.
    """

    def __init__(self, problem: StrategicProblem, work: Work) -> None:
        self.problem, self.work = problem, work
        self.resources = resources = Resources(problem)
        self.sequence = Sequence(resources)
        self.speeds = Speeds(resources, self.sequence)
        allowed = problem.parcels.allowed
        worth_routing = useful_routes(resources, resources.amounts, allowed).any(axis=(0, 2)) & allowed.any(axis=1)
        self.kept = (worth_routing | ~resources.in_pit) & (resources.amounts[:, FEED] > 0)
        self.traits = traits_of(resources, self.kept)
        self._sorted_stock = True

    def classes(self, bands: int, splits: int) -> Classes:
        return make_classes(self.resources, banded_groups(self.resources, self.kept, self.traits, bands, splits))

    @cached_property
    def coarse(self) -> Classes:
        groups = banded_groups(self.resources, self.kept, self.traits, 10, min(self.traits.shape[1], 3))
        return make_classes(self.resources, groups, self._sorted_stock)

    @cached_property
    def detail(self) -> Classes:
        return self.classes(80, 0) if not self.traits.size else self.classes(50, min(2 + self.traits.shape[1], 4))

    def mix_piles(self) -> None:
        """From now on the coarse classes go onto the site's own piles, if it has any."""
        self._sorted_stock = False
        if self.problem.parcels.pile is not None:
            self.coarse = make_classes(self.resources, self.coarse.group_of_parcel)

    def regroup(self, prices: Floats, extraction: Floats) -> None:
        """Choose the coarse classes for plans like this one."""
        resources, detail = self.resources, self.detail
        rows_a_group = (len(detail.pile) + len(detail.opening)) / max(len(detail.group_allowed), 1) * len(extraction)
        most = max(round(_SEARCH_ROWS / max(rows_a_group, 1)), 10 + 6 * self.traits.shape[1])
        groups = detail.group_of_parcel
        if rows_a_group * len(detail.group_allowed) > _FEW_ROWS:
            groups = priced_groups(resources, detail, self.traits, prices, extraction, most)
        if groups.max(initial=0) < _FEWEST_GROUPS:
            # Another plan has other cut-offs.
            bands = banded_groups(resources, self.kept, self.traits, _FEWEST_GROUPS, 0)
            groups = groups.copy()
            groups[self.kept] = number(groups[self.kept], bands[self.kept])
        self.coarse = make_classes(resources, groups, self._sorted_stock)
        self.work.add(0.02 + 2e-4 * len(detail.group_allowed))
