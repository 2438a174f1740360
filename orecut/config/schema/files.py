"""Where a file is, and how to read it."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, WrapValidator, model_validator

from orecut.config.paths import validate_path
from orecut.config.schema.base import Table, Text


def _known_encoding(name: str) -> str:
    try:
        "a,1\n".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f'{name!r} is not an encoding. Try "utf-8", "cp1252", "cp1251" or "gb18030"') from None
    return name


class FileFormat(Table):
    """How to read a table. Each key is detected from the file if it is left out."""

    sheet: Text | None = Field(None, description="The sheet of a workbook, or the block model of an OMF project.")
    table: Text | None = Field(None, description="The table or view of a database: `name` or `schema.name`.")
    query: Text | None = Field(None, description="A SELECT to run in a database, in place of `table`.")
    skip_rows: Annotated[int, Field(ge=0)] | None = Field(None, description="Lines to skip above the header.")
    header: Annotated[tuple[Text, ...], Field(min_length=1)] | None = Field(
        None, description="Column names, for a file that has none."
    )
    encoding: Annotated[Text, AfterValidator(_known_encoding)] | None = Field(
        None, description="The text's encoding, if it is not UTF-8, UTF-16 or Windows-1252."
    )
    separator: Literal[",", ";", "\t", "|", " "] | None = Field(
        None, description="The field separator. A space stands for any run of spaces and tabs."
    )
    decimal_mark: Literal[".", ","] | None = Field(None, description="How to read numbers such as 1.234 and 1,234.")
    fastest_axis: Literal["u", "w"] | None = Field(None, description="The order of the cells in an OMF 1 file.")
    missing: tuple[float | str, ...] = Field(
        (), description="More codes that mean no value: numbers, or text as the file has it."
    )

    @model_validator(mode="after")
    def _table_or_query(self) -> Self:
        if self.table and self.query:
            raise ValueError("has both `table` and `query`. Keep one, or write `false` for the one that is inherited")
        return self


class DatedFormat(FileFormat):
    """How to read a table with dates."""

    date_order: Literal["day_first", "month_first"] | None = Field(None, description="How to read 01/02/2027.")


class DeckFormat(DatedFormat):
    """How to read a price deck."""

    units: dict[Text, Text] = Field({}, description='Product to the unit of its prices, such as "USD/t" or "USc/lb".')


class FileFormats(Table):
    """How to read the deposit's other tables, where that cannot be detected from the files."""

    price_deck: DeckFormat | None = None
    actuals: DatedFormat | None = None
    opening: FileFormat | None = None
    realisations: FileFormat | None = None


class Location(Table):
    kind: Literal["block_model", "grade_distribution", "grade_tonnage_curve", "minelib"] = Field(
        "block_model", description="Blocks, grade bins, a cumulative curve, or a MineLib instance."
    )
    path: Annotated[Text, WrapValidator(validate_path)] = Field(
        description="A file, relative to the configuration, or a URL. `{date}` in it picks the newest file."
    )
