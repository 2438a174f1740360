"""Every output column, defined once. Parquet schemas and the data dictionary are generated from these."""

from orecut.store.schemas import analyses, blocks, finance, plans, status, strategic
from orecut.store.schemas.columns import Schema

SCHEMAS: dict[str, Schema] = {
    schema.name: schema for module in (plans, finance, analyses, blocks, strategic, status) for schema in module.SCHEMAS
}
