"""The break-even policy."""

from collections.abc import Sequence

from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator


def break_even(simulator: Simulator, lower_cutoffs: Sequence[float] | None = None) -> Schedule:
    """In each period, the grade that earns the same processed as dumped or left in place."""
    periods = len(simulator.periods)

    def rule(index: int, _increment: int, _position: float) -> float:
        return simulator.finite_cutoff(
            simulator.break_even_grade(simulator.periods[index], simulator.left_share(index, periods))
        )

    # With a decay the cut-offs depend on the life, and the life on them.
    tried = set()
    while True:
        tried.add(periods)
        schedule = simulator.run(rule, lower_cutoffs)
        periods = len(schedule.steps)
        if simulator.problem.left_decay is None or periods in tried:
            return schedule
