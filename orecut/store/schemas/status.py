"""The table that tells a dashboard how far to trust each plan in `current/`."""

from orecut.store.schemas.columns import Column, table, text

SCHEMAS = (
    table(
        "deposit_status",
        "deposit and scenario in `current/`. It is empty in `runs/`, where nothing goes out of date",
        text("portfolio", "The portfolio that the plan belongs to."),
        Column("stale", "boolean", "", "False only where `state` is `fresh`."),
        text(
            "state",
            "`fresh`; `failed` (the latest attempt failed, so the plan is older); `held` (a gate holds the latest plan "
            "until it is approved); `not_run` (the portfolio has a later run "
            "without this deposit); or `no_plan` (no attempt has succeeded, and `run_id` is the latest).",
        ),
        text("latest_run_id", "The latest run that tried this deposit and is not withdrawn."),
        Column("latest_as_of", "date", "", "That run's as-of date."),
        text("message", "Why the plan is stale, who approved it, or that it replaced another portfolio's."),
    ),
)
