"""One problem, prepared for every stage of the search."""

from functools import cached_property

import numpy as np

from orecut.engines.strategic.solver.classes import Cells, Classes, make_classes, useful_routes
from orecut.engines.strategic.solver.cuts import Speeds
from orecut.engines.strategic.solver.problem import StrategicProblem
from orecut.engines.strategic.solver.programme import Work
from orecut.engines.strategic.solver.resources import Resources
from orecut.engines.strategic.solver.sequence import Sequence


class Context:
    """The problem's rates and order of mining, its grade classes, and the work done so far."""

    def __init__(self, problem: StrategicProblem, work: Work) -> None:
        self.problem, self.work = problem, work
        self.resources = Resources(problem)
        self.sequence = Sequence(self.resources)
        self.speeds = Speeds(self.resources, self.sequence)
        allowed = problem.parcels.allowed
        useful = useful_routes(self.resources, self.resources.amounts, allowed)
        self.worth_routing = useful.any(axis=(0, 2)) & allowed.any(axis=1)

    def classes(self, bands: int, splits: int) -> Classes:
        return make_classes(self.resources, self.worth_routing, bands, splits)

    @cached_property
    def coarse(self) -> Classes:
        """The few classes on which extractions are compared."""
        parcels = self.problem.parcels
        pools = len(np.unique(np.column_stack([self.resources.area, parcels.material])[self.worth_routing], axis=0))
        blends = parcels.grades.shape[1]
        return self.classes(12 if pools <= 3 else 8, min(blends, 3) + (blends > 0 and pools <= 2))

    @cached_property
    def detail(self) -> Cells:
        """Cells fine enough to stand for the parcels in pricing."""
        return self.classes(60, 3).cells
