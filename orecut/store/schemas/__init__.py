"""Every output column, defined once. Parquet schemas and the data dictionary are generated from these."""

from orecut.store.schemas import analyses, blocks, plans, status, strategic
from orecut.store.schemas.columns import Schema

SCHEMAS: dict[str, Schema] = {
    schema.name: schema
    for schema in (*plans.SCHEMAS, *analyses.SCHEMAS, *blocks.SCHEMAS, *strategic.SCHEMAS, *status.SCHEMAS)
}
