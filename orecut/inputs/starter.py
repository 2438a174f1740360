"""The files that `orecut init` writes: an example portfolio, or a configuration for the user's own table."""

import datetime as dt
import json
import os
import re
import shutil
import tomllib
from contextlib import closing
from pathlib import Path
from string import Template
from typing import get_args

from orecut import data
from orecut.config.json_schema import json_schema
from orecut.config.paths import protected
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.service import Compute
from orecut.config.units import GradeUnit
from orecut.config.urls import is_url
from orecut.errors import ConfigError, InputError
from orecut.inputs.block_model.columns import SIZES
from orecut.inputs.database import Database
from orecut.inputs.loading import load_source
from orecut.inputs.sources.drops import newest_drop
from orecut.inputs.sources.fetch import fetch_file
from orecut.inputs.sources.locations import POSTGRES
from orecut.inputs.survey import Candidate, Survey, example_terms, survey
from orecut.inputs.tabular.header import ALIASES, ORE_TONNES, listing

CONFIGURATION = "portfolio.toml"
SCHEMA = "orecut.schema.json"
CHOICE = "CHOOSE"
_DATA = Path(data.__file__).parent
_EXAMPLE_LIFE = 12
_MAX_CHOICES = 12
_MATERIAL_COLUMNS = ("material", "rock", "rocktype", "oretype", "lith", "lithology", "weathering", "oxidation")


def _template(name: str, **parts: object) -> str:
    return Template((_DATA / "starter" / name).read_text(encoding="utf-8")).substitute(parts, schema=SCHEMA)


def editor_schema() -> bytes:
    """What the `#:schema` line names, so that an editor completes and checks the keys."""
    return json.dumps(json_schema(), indent=1).encode()


def example_portfolio(start: dt.date) -> dict[str, bytes]:
    tables = {name: (_DATA / name).read_bytes() for name in ("porphyry.csv", "gold_pit.csv")}
    return {CONFIGURATION: _template("portfolio.toml", start=start).encode(), **tables}


def _text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _text(name)


def _choices(key: str, names: list[str], what: str) -> list[str]:
    return [
        f"# {CHOICE} {what}, by removing the # from one line:",
        *(f"# {key} = {_text(name)}" for name in names[:_MAX_CHOICES]),
    ]


def _unheaded(found: Survey, path: str) -> list[str]:
    names = [f"column_{at + 1}" for at in range(len(found.first_row))]
    if path.casefold().endswith(".blocks") and len(names) > 4:
        names[:4] = "id", "ix", "iy", "iz"
    return [
        f"# {CHOICE} the columns' names, such as tonnes and the product's, and remove the #. The file has no header.",
        f"# header = [{', '.join(map(_text, names))}]",
        f"# Its first row: {listing(found.first_row)}",
    ]


def _source(found: Survey, path: str) -> list[str]:
    lines = [f"kind = {_text(found.kind)}", f"path = {_text(path)}"]
    if found.sheets:
        lines += _choices(
            "sheet", list(found.sheets), "the sheet or block model (the columns below are the first one's)"
        )
    lines += _unheaded(found, path) if found.first_row else [f"# Its columns: {listing(found.header.names)}"]
    for role, names in found.roles.items():
        if len(names) > 1:
            lines += _choices(f"columns.{role}", names, f"the column for {role}")
        elif names:
            certain = role not in ALIASES or found.header.matching(ALIASES[role] + ORE_TONNES * (role == "tonnes"))
            lines.append(f"columns.{role} = {_text(names[0])}" + ("" if certain else f"  # {CHOICE}: a guess"))
    if found.kind != "block_model":
        return [*lines, "# tonnes_factor = 1_000  # for a table in kt, if its header does not say so"]
    if "tonnes" not in found.roles and not found.first_row:
        if not ("volume" in found.roles or found.roles.keys() >= set(SIZES) or len(found.header.grid) > 3):
            lines.append(f"# block_size = [10, 10, 5]  # {CHOICE}: the file gives no block sizes (x, y and z, in m)")
        if "density" not in found.roles:
            lines.append(f"# density = 2.7  # {CHOICE}: the file gives no density (t/m³)")
        if "fraction" not in found.roles:
            lines.append('# columns.fraction = "NAME"  # if only a share of each block counts')
    if "phase" in found.roles:
        lines += [
            f"# columns.material = {_text(found.header.names[at])}  # if costs, recoveries or routes differ by rock"
            for at in found.header.matching(_MATERIAL_COLUMNS)
        ]
    return [*lines, '# where = { class = ["measured", "indicated"] }  # plans only the rows with these values']


def _product(deposit: str, product: Candidate) -> list[str]:
    grade_unit, sale_unit, price = example_terms(product)
    lines = [f"[deposits.{deposit}.products.{_key(product.name)}]"]
    if product.name == "metal":
        lines[0] += f"  # {CHOICE}: put your product's name in place of metal"
    if len(product.columns) > 1:
        lines += _choices("column", product.columns, f"the grade column of {product.name}")
    elif product.columns:
        lines.append(f"column = {_text(product.columns[0])}")
    unit_note = (
        "as the header says" if product.grade_unit else f"{CHOICE}: a guess; one of {', '.join(get_args(GradeUnit))}"
    )
    return [
        *lines,
        f"grade_unit = {_text(grade_unit)}  # {unit_note}",
        f'sale_unit = {_text(sale_unit)}  # "t", "kg", "g", "lb", "oz" or "ct"',
        f"price = {price:_}  # {CHOICE}: per sale unit",
        f"refining_cost = 0  # {CHOICE}: refining and selling, per sale unit",
        f"recovery = 0.90  # {CHOICE}: a fraction",
    ]


def _strategic(found: Survey) -> str:
    lines = ['optimiser.method = "strategic"  # also chooses when to strip each phase; "optimal" is quicker']
    if found.roles.keys() & {"z", "iz"} or found.header.grid:
        lines.append("# sequence.max_benches = 8  # the most that a phase can sink in a period")
    lines.append("# stockpile = { rehandling_cost = 1.00 }  # per tonne reclaimed")
    return "\n".join(lines) + "\n"


def _tonnes(configuration: str, folder: Path) -> float | None:
    """The deposit's size, if no choice prevents reading it."""
    (keys,) = tomllib.loads(configuration)["deposits"].values()
    try:
        with load_source(Deposit.model_validate(keys), folder, Compute.model_validate({})) as loaded:
            return loaded.reading.tonnes
    except InputError:
        return None


def _file_name(path: str) -> str:
    """Without a URL's query, or `{date}`."""
    return re.sub(r"[-_ ]?\{date\}", "", (path.partition("?")[0] if is_url(path) else path).rpartition("/")[2])


def own_portfolio(source: str, folder: Path, start: dt.date) -> dict[str, bytes]:
    """`source` is a path or a URL. A URL's password is not written."""
    url = protected(source)
    if url.casefold().endswith((".cpit", ".pcpsp")):
        raise ConfigError(
            f"{url}: is a MineLib instance, which has its own values and limits. Its deposit needs only "
            'source.path, source.kind = "minelib" and optimiser.method = "blocks".'
        )
    if not is_url(source):
        file = Path(source)
        try:
            path = Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve()))
        except ValueError:  # on another Windows drive
            path = file.absolute()
        return _portfolio_for(Path(newest_drop(file.as_posix(), Path(), start)), path.as_posix(), folder, start)
    if POSTGRES.match(url):
        raise ConfigError(
            f"{url}: `init` takes a file. Give it a sample as CSV, then set source.path and source.table."
        )
    with closing(Database(Compute.model_validate({}), Path())) as database:
        name = re.sub(r"[^\w.-]", "_", _file_name(url)).strip(".") or "deposit"
        download = fetch_file(database, Path(), newest_drop(url, Path(), start))
        copy = shutil.copyfile(download.path, database.scratch / name)
        return _portfolio_for(copy, url, folder, start)


def _portfolio_for(file: Path, written: str, folder: Path, start: dt.date) -> dict[str, bytes]:
    found, deposit = survey(file), _key(_file_name(written).partition(".")[0].lstrip("-_ ") or "deposit")
    first = _product(deposit, found.products[0])
    # Nothing earns revenue until the user says that it is sold.
    unsold = [
        [f"# {CHOICE}: if {product.name} is sold too, remove the first # from its lines."]
        + ["# " + line.replace(f"{CHOICE}: ", "") for line in _product(deposit, product)]
        for product in found.products[1:]
    ]
    sequence = ""
    if (
        found.kind == "block_model"
        and "phase" not in found.roles
        and (found.roles.keys() & {"z", "iz"} or found.header.grid)
    ):
        sequence = f'sequence.by = "bench"  # {CHOICE}: top down; or "pit_shells", or "none" for a perfect blend\n'
    if found.kind == "block_model" and "phase" in found.roles:
        sequence = _strategic(found)
    if found.short_tons:
        sequence += 'mass_unit = "short_ton"  # as the header says; capacities and costs are then per short ton\n'

    def configuration(path: str, tonnes: float) -> str:
        capacities = [float(f"{tonnes / _EXAMPLE_LIFE * share:.2g}") for share in (1, 0.5)]
        mine, plant = (f"{int(each):_}" if each >= 10 else repr(each) for each in capacities)
        return _template(
            "own_file.toml",
            deposit=deposit,
            start=start,
            sequence=sequence,
            source="\n".join(_source(found, path)) + "\n",
            products="\n".join("\n".join(lines) + "\n" for lines in (first, *unsold)),
            mine_capacity=mine,
            plant_capacity=plant,
        )

    usual = 12_000_000.0 * _EXAMPLE_LIFE
    tonnes = _tonnes(configuration(file.absolute().as_posix(), usual), folder) or usual
    return {CONFIGURATION: configuration(written, tonnes).encode()}
