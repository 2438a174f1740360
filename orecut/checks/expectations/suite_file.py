"""The file that `source.expectations` names: a suite as Great Expectations writes it, in version 1 or before."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from orecut.checks.expectations.library import Json, config_error
from orecut.errors import InputError
from orecut.inputs.tabular.formats.text import opened

_KEYS = ("type", "kwargs", "severity", "meta", "notes", "description")
_IGNORED = ("id", "ge_cloud_id", "rendered_content", "expectation_context", "success_on_last_run")
# Every verdict needs the same details, so these are orecut's to set.
_RUNTIME = ("result_format", "catch_exceptions", "batch_id", "include_config")


@dataclass(frozen=True)
class Suite:
    expectations: list[Json]
    parameters: Json


def read_suite(path: Path, shown: str) -> Suite:
    """Raises InputError unless Great Expectations accepts every expectation."""
    remedy = "Save a suite with `json.dumps(suite.to_json_dict())`."
    with opened(path, shown) as file:
        try:
            suite = json.loads(file.read())
        except (ValueError, RecursionError) as error:
            raise InputError(f"{shown}: is not JSON ({error}). {remedy}") from None
    listed = suite.get("expectations") if isinstance(suite, dict) else None
    if not listed or not isinstance(listed, list):
        raise InputError(f"{shown}: has no list of `expectations`, which source.expectations needs. {remedy}")
    parameters = suite.get("suite_parameters") or suite.get("evaluation_parameters") or {}
    if not isinstance(parameters, dict):
        raise InputError(f"{shown}: its `suite_parameters` must give a value for each name. {remedy}")
    return Suite([_config(each, f"{shown}: expectation {at}") for at, each in enumerate(listed, 1)], parameters)


def _config(given: Any, place: str) -> Json:
    if not (isinstance(given, dict) and isinstance(given.get("kwargs", {}), dict)):
        raise InputError(f'{place} must be written like {{"type": "expect_...", "kwargs": {{"column": "au"}}}}.')
    config = {"type" if key == "expectation_type" else key: value for key, value in given.items()}
    if unknown := [key for key in config if key not in (*_KEYS, *_IGNORED)]:
        raise InputError(f"{place} has the unknown key {unknown[0]!r}. Its arguments belong in `kwargs`.")
    kwargs = {key: value for key, value in config.get("kwargs", {}).items() if key not in _RUNTIME}
    config["severity"] = kwargs.pop("severity", None) or config.get("severity") or "critical"
    config = {key: config[key] for key in _KEYS if config.get(key)} | {"kwargs": kwargs}
    if cause := config_error(config) if "type" in config else "it has no `type`":
        raise InputError(f"{place} is refused by Great Expectations: {cause:.300}. Fix or delete it.")
    return config
