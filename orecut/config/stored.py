"""The configuration as a manifest stores it."""

from typing import Any

from pydantic import BaseModel

# A key that is not among these is stored only if it is used. An earlier release can then read the run, and a
# comparison of runs from two releases does not list it as changed.
_FIRST_KEYS = """
    actuals analysis applies_to bench_height block_size blocks break_even_price by capacity capacity_values capital
    close_early closure_cost column columns correlation cost cost_escalation currency cutoffs date_order decay
    decimal_mark density destinations development dilution discount_rate discounting economics elements encoding
    extra_processing_cost extra_refining_cost file_formats fixed_cost foresight_paths gap grade_from grade_unit
    grades grid half_life_years header kind left_in_situ levels mass_unit max_grades mean_grade method min_grades
    mine minimum minimum_mined missing model negative_grades objective opening optimiser ore_loss path paths period
    periods phase_order pit plant precedence price price_deck price_escalation price_risk primary_product
    probability_column products rate realisations recoveries recovery recovery_factor refining_capacity
    refining_cost rehabilitation rehandling_cost revenue_factors royalty sale_unit seed sensitivity separator
    sequence share sheet skip_rows slope_degrees source start step stockpile stop time_limit_seconds tonnes
    tonnes_factor volatility where within
"""
_ALWAYS_STORED = frozenset(_FIRST_KEYS.split())


def as_stored(table: Any, dumped: Any) -> Any:
    """`dumped` is `table` as JSON values."""
    if isinstance(table, dict):
        return {name: as_stored(table[name], value) for name, value in dumped.items()}
    if not isinstance(table, BaseModel):
        return dumped
    fields = type(table).model_fields
    return {
        key: as_stored(getattr(table, key), value)
        for key, value in dumped.items()
        if key in _ALWAYS_STORED or getattr(table, key) != fields[key].get_default(call_default_factory=True)
    }
