"""The break-even policy."""

from collections.abc import Sequence

from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator


def break_even(mine: Simulator, lowers: Sequence[float] | None = None) -> Schedule:
    """In each period, the grade that earns the same processed as dumped or left in place."""
    periods = len(mine.periods)

    def rule(index: int, _increment: int, _position: float) -> float:
        return mine.usable(mine.paying_grade(mine.periods[index], mine.left_share(index, periods)))

    # With a decay the cut-offs depend on the life, and the life on them.
    tried = set()
    while True:
        tried.add(periods)
        life = mine.run(rule, lowers)
        periods = len(life.steps)
        if mine.problem.left_decay is None or periods in tried:
            return life
