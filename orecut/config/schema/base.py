"""The strict base model, and the kinds of number that the configuration uses."""

import datetime as dt
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, WrapValidator, model_validator

from orecut.config.calendar import EARLIEST, LATEST
from orecut.config.limits import LARGEST_NUMBER
from orecut.config.paths import validate_path


def _as_tuples(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(_as_tuples(item) for item in value)
    if isinstance(value, dict):
        return {key: _as_tuples(item) for key, item in value.items()}
    return value


class Table(BaseModel):
    """One TOML table. Strict, so that "5" or true never passes for a number."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _freeze_lists(cls, raw: Any) -> Any:
        return _as_tuples(raw)


def _percent_hint(value: float) -> str:
    return f": did you mean {value / 100:g}?" if 1 <= abs(value) <= 100 else ""


def _fraction(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError(f"must be a fraction from 0 to 1, not {value:g}{_percent_hint(value) if value > 0 else ''}")
    return value


def _rate(value: float) -> float:
    if not -1 < value < 1:
        raise ValueError(f"must be a fraction, such as 0.08 for 8%, not {value:g}{_percent_hint(value)}")
    return value


def _by_period(value: Any) -> Any:
    return value if isinstance(value, tuple) else (value,)


def _ends_positive(values: tuple[float, ...]) -> tuple[float, ...]:
    if values[-1] <= 0:
        raise ValueError("must be above 0 (in a list, the last value, which repeats). Leave the key out for no limit")
    return values


Amount = Annotated[float, Field(ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[float, Field(gt=0, le=LARGEST_NUMBER)]
# The validators give better messages than bounds would, so the bounds are stated for the JSON Schema alone.
Fraction = Annotated[float, AfterValidator(_fraction), Field(json_schema_extra={"minimum": 0, "maximum": 1})]
Rate = Annotated[float, AfterValidator(_rate), Field(json_schema_extra={"exclusiveMinimum": -1, "exclusiveMaximum": 1})]
Text = Annotated[str, Field(min_length=1)]
FilePath = Annotated[Text, WrapValidator(validate_path)]

# A single number is held as a list of one, so that no reader has two cases.
ByPeriod = Annotated[tuple[Amount, ...], Field(min_length=1), BeforeValidator(_by_period)]
Capacity = Annotated[ByPeriod, AfterValidator(_ends_positive)]


def _quoted_date(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    try:
        return dt.date.fromisoformat(value)
    except ValueError:
        raise ValueError(f"{value!r} is not a date. Write it as 2027-01-01") from None


Date = Annotated[dt.date, Field(ge=EARLIEST, le=LATEST), BeforeValidator(_quoted_date)]
