"""The one place that runs Great Expectations. Expectations go in, and results come out, as its own JSON."""

import logging
import os
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

Json = dict[str, Any]

# Great Expectations keeps its context in a global.
_ONE_AT_A_TIME = threading.RLock()


@cache
def prepare() -> Any:
    """A batch definition in a context that lives in memory. It takes seconds, so it may be called early."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    with warnings.catch_warnings(action="ignore"):
        import great_expectations as gx
        from great_expectations.data_context.types.base import ProgressBarsConfig

    # What it would log is in the results.
    logging.getLogger("great_expectations").setLevel(logging.CRITICAL)
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("orecut").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("batch")


@cache
def library_version() -> str:
    from importlib.metadata import version

    return version("great-expectations")


@contextmanager
def library() -> Iterator[Any]:
    """Gives the batch definition, to one thread at a time."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        yield prepare()


def _expectation(config: Json) -> Any:
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    return ExpectationConfiguration(**config).to_domain_obj()


def config_error(config: Json) -> str:
    """Why Great Expectations refuses an expectation, if it does. A suite would drop it silently."""
    with library():
        try:
            _expectation(config)
        except Exception as error:
            return " ".join(str(error.__cause__ or error).split())
    return ""


def validate_frame(
    frame: "pd.DataFrame", configs: Sequence[Json], detail: str = "SUMMARY", parameters: Mapping[str, Any] | None = None
) -> list[Json]:
    """A result for each expectation, in their order. `detail` is a result format."""
    with library() as definition:
        from great_expectations import ExpectationSuite

        numbered = [config | {"meta": {"position": at}} for at, config in enumerate(configs)]
        suite = ExpectationSuite("orecut", [_expectation(config) for config in numbered])
        batch = definition.get_batch({"dataframe": frame})
        outcome = batch.validate(suite, result_format=detail, expectation_parameters=dict(parameters or {}))
        results = [result.to_json_dict() for result in outcome.results]
    results.sort(key=lambda result: result["expectation_config"]["meta"]["position"])
    for result, config in zip(results, configs, strict=True):
        result["expectation_config"]["meta"] = config.get("meta") or {}
        result["expectation_config"]["kwargs"].pop("batch_id", None)
        # The error is under the name of the metric that raised it, if one did.
        errors = [result["exception_info"], *result["exception_info"].values()]
        cause = next((each["exception_message"] for each in errors if _raised(each)), None)
        result["exception_info"] = crash_info(cause)
    return results


def _raised(info: Any) -> bool:
    return isinstance(info, dict) and bool(info.get("raised_exception"))


def crash_info(cause: str | None) -> Json:
    return {"raised_exception": cause is not None, "exception_message": cause, "exception_traceback": None}


def crash_of(result: Json) -> str | None:
    """The error that stopped an expectation, which otherwise looks like one that failed."""
    cause: str | None = result["exception_info"]["exception_message"]
    return cause
