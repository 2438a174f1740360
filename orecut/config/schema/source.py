"""Where a deposit's rock is described, and how to read that file and the deposit's others."""

from typing import Annotated, Literal

from pydantic import Field, WrapValidator

from orecut.config.paths import validate_path
from orecut.config.schema.base import Positive, Text
from orecut.config.schema.files import FileFormat, Location

Role = Literal[
    "id", "x", "y", "z", "ix", "iy", "iz", "dx", "dy", "dz", "volume", "density", "tonnes", "fraction", "phase",
    "mined", "grade_from", "grade_to", "grade_range", "mean_grade", "cutoff", "material",
    "strip_ratio", "waste", "total",
]  # fmt: skip
Filter = dict[Text, Annotated[tuple[bool | int | float | str, ...], Field(min_length=1)]]


class Source(FileFormat, Location):
    """The file that describes the rock."""

    columns: dict[Role, Text] = Field({}, description="Role to column name, where it is not recognised.")
    block_size: tuple[Positive, Positive, Positive] | None = Field(
        None, description="Block size in x, y and z, m, where the file gives none."
    )
    density: Positive | None = Field(None, description="Density, t/m³, where the file gives none.")
    tonnes_factor: Positive | None = Field(
        None, description="Multiplies tonnes, for tables in kt, Mt or fractions. By default, as the header says, or 1."
    )
    negative_grades: Literal["error", "zero"] = Field("error", description="What a negative grade is taken as.")
    where: Filter = Field({}, description="Column to allowed values. Other rows are left out, and are never mined.")
    waste_where: Filter = Field(
        {}, description="Column to values. Rock that matches any of them is mined, and always sent to the dump."
    )
    expectations: Annotated[Text, WrapValidator(validate_path)] | None = Field(
        None, description="The site's own Great Expectations suite, as JSON, which the file must meet."
    )
