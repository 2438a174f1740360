"""A deposit's opening sentence: what limits it, and what more capacity is worth."""

from orecut.report.run import PlannedDeposit, Row
from orecut.report.stages import feed_limits, stages
from orecut.report.units import approximate_money, format_number
from orecut.report.wording import capacity_name, capacity_unit, join_list

# Planning again moves the value by about this share, which must not be reported as a gain.
_NOISE = 5e-5
_UNIT_NAMES = {"t": "tonne", "g": "gram", "oz": "ounce", "lb": "pound"}


def value_per_unit(deposit: PlannedDeposit, row: Row) -> float:
    """What one more unit of a capacity adds to NPV."""
    # Not the NPV itself, which may be the small difference of large flows.
    size = abs(deposit.schedule["discounted_cash_flow"]).sum()
    return float(row["value_per_unit"]) if abs(row["npv_change"]) > _NOISE * size else 0.0


def _periods(time: float) -> str:
    return format_number(time, 1 if time >= 0.05 else 3).removesuffix(".0")


def _throughout(deposit: PlannedDeposit, time: float) -> bool:
    return bool(time >= deposit.plan["life_periods"] * (1 - 1e-9))


def _out_of(deposit: PlannedDeposit) -> str:
    return f" of {_periods(deposit.plan['life_periods'])} {deposit.plan['period_unit']}s"


def _limits(deposit: PlannedDeposit) -> str:
    times = [
        (stage.name if stage.name == "development" else f"the {stage.name}", float(stage.time.sum()))
        for stage in stages(deposit)
        if stage.limits.any()
    ]
    if not times:
        return "no capacity is filled in any period"
    times.sort(key=lambda each: -each[1])
    whole = [stage for stage, time in times if _throughout(deposit, time)]
    clauses = [f"{join_list(whole)} {'limit' if len(whole) > 1 else 'limits'} output throughout"] if whole else []
    for at, (stage, time) in enumerate(times[len(whole) :]):
        out_of = "" if at else _out_of(deposit)
        clauses.append(f"{stage}{'' if clauses else ' limits output'} for {_periods(time)}{out_of}")
    return join_list(clauses, comma=True)


def _feed_clauses(deposit: PlannedDeposit) -> str:
    clauses: dict[str, list[str]] = {}
    for limit in sorted(feed_limits(deposit), key=lambda limit: -limit.time.sum()):
        time = float(limit.time.sum())
        when = "throughout" if _throughout(deposit, time) else f"for {_periods(time)}{_out_of(deposit)}"
        clauses.setdefault(limit.destination, []).append(f"at its {limit.name} {when}")
    return "".join(f"; the feed to the {name} is {join_list(own, comma=True)}" for name, own in clauses.items())


def _capacity_clauses(deposit: PlannedDeposit) -> str:
    clauses: list[str] = []
    idle, last_unit = [], ""
    for row in sorted(deposit.base("capacity_values"), key=lambda row: -row["npv_change"]):
        name, value = capacity_name(row["capacity"]), value_per_unit(deposit, row)
        if not value:
            idle.append(name)
            continue
        unit = capacity_unit(row | {"unit": _UNIT_NAMES.get(row["unit"], row["unit"])}, deposit.plan["period_unit"])
        subject = f"{'' if unit == last_unit else f'one more {unit} '}of {name} capacity"
        amount = approximate_money(value, deposit.currency)
        clauses.append(f"{subject} {amount}" if clauses else f"{subject} adds about {amount} to NPV")
        last_unit = unit
    if idle:
        clauses.append(f"more {join_list(idle, 'or')} capacity adds nothing")
    return "; " + join_list(clauses, comma=True) if clauses else ""


def _resource_limits(deposit: PlannedDeposit) -> str:
    filled = [
        f"resource {number} is within 1% of its limit in {count} of {len(rows)} periods"
        for number, rows in deposit.base("resources").split("resource").items()
        if (count := int((rows["used"] >= 0.99 * rows["capacity"]).sum()))
    ]
    return join_list(filled, comma=True) if filled else "no resource comes within 1% of its limit"


def limits_summary(deposit: PlannedDeposit) -> str:
    if deposit.failed:
        return "No plan could be made."
    if not deposit.schedule:
        return "Nothing is left to mine." if deposit.plan["status"] == "exhausted" else "Nothing is worth mining."
    if deposit.base("resources"):
        text = _resource_limits(deposit)
    else:
        loss = "it does not pay; " if deposit.plan["status"] == "uneconomic" else ""
        text = f"{loss}{_limits(deposit)}{_feed_clauses(deposit)}{_capacity_clauses(deposit)}"
    return f"{text[0].upper()}{text[1:]}."
