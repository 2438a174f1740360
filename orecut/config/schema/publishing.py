"""Which plans are published, and where to."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from orecut.config.schema.base import Fraction, Table, Text
from orecut.config.urls import is_url

TargetKind = Literal["duckdb", "postgresql", "bucket"]


class Gates(Table):
    """Hold a plan for `orecut approve` if it is too far from the last published one, net of depletion."""

    max_tonnes_change: Fraction | None = Field(None, description="In the rock left, as a share of the earlier figure.")
    max_metal_change: Fraction | None = Field(None, description="In any product contained in the rock left.")
    max_npv_change: Fraction | None = Field(None, description="In the base scenario's NPV.")


def target_kind(location: str) -> TargetKind:
    if not is_url(location):
        return "duckdb"
    return "postgresql" if location.startswith(("postgresql://", "postgres://")) else "bucket"


def _known_location(location: str) -> str:
    kind, scheme = target_kind(location), location.partition("://")[0]
    if any(ord(character) < 32 for character in location):
        raise ValueError(
            "holds a control character: a backslash starts an escape. Use single quotes or forward slashes"
        )
    if kind == "duckdb" and not location.lower().endswith((".duckdb", ".ddb", ".db")):
        raise ValueError(
            "must be a file that ends in .duckdb, a postgresql:// URL, or a bucket such as s3://mine/plans"
        )
    if kind == "bucket":
        from fsspec import available_protocols

        if scheme in ("http", "https") or scheme not in available_protocols():
            raise ValueError(f"cannot publish to {scheme}://. Use postgresql://, s3:// or a file that ends in .duckdb")
    return location.replace("\\", "/") if kind == "duckdb" else location


class Target(Table):
    """A database or bucket that is kept up to date with the output folder. It is no part of a `run_id`."""

    to: Annotated[Text, AfterValidator(_known_location)] = Field(
        repr=False, description="A `.duckdb` file, a `postgresql://` URL, or a bucket's URL such as `s3://mine/plans`."
    )


def _named_tables(raw: Any) -> Any:
    """Checked here, as the usual message for a wrong type would show the value, and any password in it."""
    targets = raw.values() if isinstance(raw, dict) else [None]
    if not all(isinstance(each, dict) and isinstance(each.get("to", ""), str) for each in targets):
        raise ValueError('needs a name and a location for each target, such as desk.to = "plans.duckdb"')
    return raw


Targets = Annotated[dict[Text, Target], BeforeValidator(_named_tables)]
