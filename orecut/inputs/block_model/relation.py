"""A block model in DuckDB, as the relation `blocks`.

Its columns: line; id (text); x, y, z (centroids); ix, iy, iz; dx, dy, dz; tonnes; phase and material (text); mined;
waste; grade_0, ... in the products' order; and those of `extra`. One that the file lacks is NULL, and so are the
products' grades in a block that `source.waste_where` matches. Air and filtered rows are not in it.
"""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from orecut.config.limits import MAX_BLOCKS
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.files import FileFormat
from orecut.config.schema.source import Source
from orecut.config.units import GRAMS
from orecut.inputs.block_model.columns import PLACES, ROLES, SIZES, ModelColumns, grade_variables, is_recovery
from orecut.inputs.block_model.waste import add_waste
from orecut.inputs.cache import Cache
from orecut.inputs.columns import filter_condition, tonnes_factor, waste_condition
from orecut.inputs.database import Database
from orecut.inputs.reading import FILTERED, Portion, Reading, reading_of
from orecut.inputs.tabular.formats.table_file import Request
from orecut.inputs.tabular.header import Header, vocabulary
from orecut.inputs.tabular.header_units import in_percent
from orecut.inputs.tabular.subtotals import MAX_ROWS_SEARCHED, subtotals, warn_of_subtotals
from orecut.inputs.tabular.sums import exact_sum
from orecut.inputs.tabular.table import Table, read_table
from orecut.inputs.tabular.typed_columns import Columns
from orecut.sql import literal, statement

ROCK = "wanted AND tonnes > 0"
_SKIPPED = {
    "filtered": FILTERED,
    "air": "air (no tonnes)",
    "graded_air": "air (a grade, but no value for tonnes)",
    "negative": "negative tonnes, which is an error",
    "mined": "already mined",
}
_PLANNED = ("waste", "unestimated", "partly_estimated", "estimated")


@dataclass
class Model:
    table: Table
    stacked: Table | None
    roles: set[str]
    extra: dict[tuple[str, str], list[str]]
    reading: Reading
    factor: float
    extremes: dict[str, tuple[float, float]] = field(default_factory=dict)  # of the columns of `model_rows` with values
    states: dict[str, Portion] = field(default_factory=dict)
    added_waste: Portion | None = None  # which the file gives beside its ore, and not in rows

    def is_constant(self, *columns: str) -> bool:
        """Whether each of these has one value in every block, or is not given."""
        return all(low == high for low, high in (self.extremes.get(column, (0, 0)) for column in columns))

    def largest(self, column: str) -> float:
        return max(map(abs, self.extremes.get(column, (0.0,))))

    def sums(self, products: int) -> list[str]:
        """SQL for tonnes, and for each product's tonnes times grade."""
        tonnes = self.largest("any_tonnes")
        metals = [(f"tonnes * grade_{at}", tonnes * self.largest(f"grade_{at}")) for at in range(products)]
        return [exact_sum(value, largest) for value, largest in [("tonnes", tonnes), *metals]]

    def portion(self, state: str) -> Portion:
        return self.states.get(state, Portion(state, 0, 0.0))


def load_model(database: Database, folder: Path, deposit: Deposit, cache: Cache | None) -> Model:
    source, choice = deposit.source, ModelColumns(deposit)
    wanted, named = filter_condition(source), [each.stated or each.name for each in grade_variables(deposit)]
    known = vocabulary(ROLES, [*named, *source.columns.values(), *source.where, *source.waste_where])
    request = Request(folder, source.path, "source", source, known, MAX_BLOCKS)
    table = read_table(database, request, choice, wanted=wanted, cache=cache)
    factor = tonnes_factor(table.header, table.columns, source, deposit.mass_unit)
    roles = {role for role in (*ROLES, "material") if role in table.columns}
    model = Model(table, None, roles, choice.extra, reading_of(table, choice.purposes, deposit.mass_unit), factor)

    cells = _with_grid(model, source.block_size)
    if deposit.realisations and deposit.realisations.path and not table.errors:
        cells = _with_stacked(model, deposit, cells)
    grades = _grades(model, deposit)
    grades |= _block_columns(model, [grades[f"grade_{at}"] for at in range(len(deposit.products))])
    columns = _roles(model, deposit) | grades
    # Columns that are not used, but that the checks look at. Their cells can be anything.
    shares = (key for key in table.columns if key.startswith("share_"))
    columns |= {key: f"try_cast(replace(rtrim({key}, '% '), ',', '.') AS DOUBLE)" for key in shares}
    # Waste has no grades in `model_rows`, but one in the file still shows that a block is not air.
    stated = [f"grade_{at}" for at in range(len(deposit.products)) if f"grade_{at}" in table.columns]
    columns["graded_waste"] = f"{waste_condition(source)} AND greatest({', '.join(stated) or 0}) > 0"
    tonnes = "stated_tonnes" if "tonnes" in roles else "tonnes_by_volume"
    database.connection.execute(
        statement(
            "inputs/model_rows",
            cells=cells,
            wanted=wanted,
            waste=waste_condition(source),
            columns=", ".join(f"{value} AS {key}" for key, value in columns.items()),
            to_mass_unit=literal(GRAMS["t"] / GRAMS[deposit.mass_unit]),
            tonnes=f"{tonnes} * {literal(factor)}" if factor != 1 else tonnes,
            grades=", ".join(grades),
        )
    )
    costs = [keys[0] for (purpose, key), keys in model.extra.items() if purpose == "column" and key.startswith("mine.")]
    model.added_waste = add_waste(table, model.reading, source, factor, costs)
    _summarise(model, list(deposit.products), list(grades))
    if len(model.roles & set(PLACES)) < 2:
        warn_of_subtotals(table, _subtotal_lines(model, f"grade_{list(deposit.products).index(deposit.primary)}"))
    return model


def _subtotal_lines(model: Model, grade: str) -> list[int]:
    portions = model.states.values()
    if sum(portion.rows for portion in portions) > MAX_ROWS_SEARCHED:
        # Only a total of the whole table is looked for, which the extremes already show.
        most = model.largest("any_tonnes")
        if not most or abs(sum(portion.tonnes for portion in portions) - 2 * most) > 0.001 * most:
            return []
        found = model.table.query(
            f"SELECT line FROM model_rows WHERE {ROCK} AND tonnes = {literal(most)} ORDER BY line"
        )
        return [line for (line,) in found]
    own = "ore_rows" if model.added_waste else "model_rows"
    rows = model.table.query(f"SELECT line, wanted, tonnes, {grade} FROM {own} WHERE tonnes > 0 ORDER BY line")
    tonnes, grades = np.array([row[2:] for row in rows], dtype=np.float64).reshape(-1, 2).T
    return [rows[at][0] for at in subtotals(tonnes / model.factor, grades) if rows[at][1]]


def _grid_in_title(table: Table, rows: int, block_size: tuple[float, float, float] | None) -> list[float]:
    """SGeMS writes the numbers of cells in the title, as in `name (3x2x2)`. They must match the number of rows."""
    title = " ".join(table.header.title[:1])
    between = r"(?: ?[x×*,] ?| by | )(?:n[yz] ?[=:] ?)?"
    for counts in re.findall(rf"(?<![\d.])(?=(\d+){between}(\d+){between}(\d+)(?![\d.]))", title, re.IGNORECASE):
        if math.prod(map(int, counts)) == rows:
            return list(map(float, counts))
    if (plan := re.search(r"\((\d+) ?x ?(\d+)\)$", title)) and int(plan[1]) * int(plan[2]) == rows:
        return [float(plan[1]), float(plan[2]), 1.0]
    found = re.search(r"\((\d+)x(\d+)x(\d+)\)$", title)
    if found and tuple(map(float, found.groups())) != block_size and not table.errors:
        table.header.warn(
            "grid_complete",
            f"its title gives a grid of {math.prod(map(int, found.groups())):,} blocks, but it has {rows:,} rows, so "
            "they have no positions. If it was cut short, export it again. A file of several realisations belongs in "
            "realisations.path.",
        )
    return []


def _with_grid(model: Model, block_size: tuple[float, float, float] | None) -> str:
    """The rows, with positions from the grid that a GSLIB file states: x runs fastest, then y."""
    table, grid = model.table, model.table.header.grid
    if model.roles & set(PLACES) or not (grid or table.header.layout.startswith("GSLIB")):
        return table.rows
    ((rows,),) = table.query(f"SELECT count(*) FROM {table.rows}")
    if not (grid := grid or _grid_in_title(table, rows, block_size)):
        return table.rows
    nx, ny, nz = map(int, grid[:3])
    if rows != nx * ny * nz and not table.errors:
        raise table.header.error(
            f"states a grid of {nx} × {ny} × {nz} = {nx * ny * nz:,} blocks, but has {rows:,} rows. If it was cut "
            "short, export it again. A file of several realisations belongs in realisations.path."
        )
    places = {"ix": f"place % {nx}", "iy": f"place // {nx} % {ny}", "iz": f"place // {nx * ny}"}
    if len(grid) > 3 and block_size in (None, tuple(grid[6:])):
        places |= {
            axis: f"{literal(grid[3 + at])} + {literal(grid[6 + at])} * ({places['i' + axis]})"
            for at, axis in enumerate("xyz")
        }
    elif len(grid) > 3 and block_size and grid[6:] != [1, 1, 1]:
        stated, given = (" × ".join(f"{each:g}" for each in size) for size in (grid[6:], block_size))
        table.header.warn(
            "sizes_match_spacing",
            f"states blocks of {stated} m, but source.block_size is {given} m, which is used, and gives "
            f"{math.prod(block_size) / math.prod(grid[6:]):.3g} times the volume. Remove the key to use the file's.",
        )
    model.roles |= places.keys()
    model.reading.notes.append(f"Blocks are placed by the file's grid of {nx} × {ny} × {nz}.")
    columns = ", ".join(f"({value})::DOUBLE AS {role}" for role, value in places.items())
    return f"(SELECT *, {columns} FROM (SELECT *, row_number() OVER (ORDER BY line) - 1 AS place FROM {table.rows}))"


def _grade(key: str, source: Source) -> str:
    """SQL for a column of grades. Waste keeps the grades of its elements."""
    cases = [f"WHEN {waste_condition(source)} THEN NULL"] * bool(source.waste_where and key.startswith("grade_"))
    cases += [f"WHEN {key} < 0 THEN 0"] * (source.negative_grades == "zero")
    return f"CASE {' '.join(cases)} ELSE {key} END" if cases else key


def _with_stacked(model: Model, deposit: Deposit, cells: str) -> str:
    """Makes the relation `realisations`, and adds each block's mean over them where the model has no estimate."""
    simulated, table = deposit.realisations, model.table
    assert simulated and simulated.path
    simulations = {f"{each.column}_all": each for each in grade_variables(deposit) if each.name in simulated.columns}

    def choose(header: Header) -> Columns:
        found = {name: header.named(each, f"realisations.columns.{name}") for name, each in simulated.columns.items()}
        return {key: each.read(header, found[each.name]) for key, each in simulations.items()}

    given = deposit.file_formats.realisations or FileFormat.model_validate({})
    known = vocabulary((), simulated.columns.values())
    request = Request(table.request.folder, simulated.path, "file_formats.realisations", given, known, MAX_BLOCKS)
    model.stacked = stacked = read_table(table.database, request, choose, "stacked")
    stacked.require_valid()
    ((blocks,),), ((rows,),) = (each.query(f"SELECT count(*) FROM {each.rows}") for each in (table, stacked))
    if not rows or not blocks or rows % blocks:
        raise stacked.header.error(
            f"has {rows:,} rows, which is not a whole number of times the {blocks:,} of {table.header.path}. "
            "It must repeat every row of the model, in order, for each realisation."
        )
    if stacked.header.grid and (cells_in_grid := math.prod(stacked.header.grid[:3])) not in (blocks, rows):
        raise stacked.header.error(
            f"is for a grid of {cells_in_grid:,.0f} cells, but {table.header.path} has {blocks:,} rows. "
            "Export the model with every cell, air included, in the same order."
        )
    columns = ", ".join(f"{_grade(key, deposit.source)} AS {key}" for key in simulations)
    query = statement("inputs/stacked", rows=blocks, columns=columns, stacked=stacked.rows, model=table.rows)
    table.run(query, lambda _: None)
    # Summaries now depend on the stacked file too, and the cache is keyed on the model alone.
    table.entry = None
    model.extra |= {("realisations", each.name): [key] for key, each in simulations.items()}
    model.reading.notes.append(f"{simulated.path} holds {rows // blocks:,} realisations.")
    means = [
        f"list_avg(list({key} ORDER BY realisation)) AS {each.column}"
        for key, each in simulations.items()
        if each.column not in table.columns
    ]
    if not means:
        return cells
    table.run(f"CREATE TABLE means AS SELECT line, {', '.join(means)} FROM realisations GROUP BY line", lambda _: None)
    return f"(FROM {cells} JOIN means USING (line))"


def _grades(model: Model, deposit: Deposit) -> dict[str, str]:
    table = model.table
    columns = {key: key for key in table.columns if key.startswith("probability_")}
    for each in grade_variables(deposit):
        simulations = [key for key in model.extra.get(("realisations", each.name), []) if key in table.columns]
        columns |= {key: _grade(key, deposit.source) for key in (each.column, *simulations)}
        if each.column not in table.columns:
            model.reading.notes.append(f"The grade of {each.name} is the mean of its realisations.")
            if simulations or not model.stacked:
                columns[each.column] = f"list_avg([{', '.join(columns[key] for key in simulations) or 'NULL::DOUBLE'}])"
        elif deposit.source.negative_grades == "zero":
            ((count,),) = table.query(f"SELECT count(*) FROM {table.rows} WHERE {each.column} < 0")
            model.reading.notes += [f"Negative grades of {each.name} are taken as zero: {count:,}."] * bool(count)
    return columns


def _as_fraction(table: Table, key: str, notes: list[str]) -> str:
    """SQL for a column that is either a fraction or a percentage."""
    counts = f"count(*) FILTER ({key} > 1.001), count(*) FILTER ({key} > 0 AND {key} <= 1.001)"
    ((above, within),) = table.query(f"SELECT {counts} FROM {table.rows}")
    name, stated = table.name_of(key), in_percent(table.header, table.columns[key].index)
    if stated and within and not above:
        table.header.warn(
            "fraction_scale_known" if key == "fraction" else f"fraction_scale_known[{name}]",
            f"column {name!r} is read as percent, as its header says, but no value is over 1. "
            "If 1 means 100%, take the unit out of the header.",
        )
    # By the greater number, so that one stray 1.2 does not shrink every value a hundredfold.
    percent = stated or above >= max(within, 1)
    notes.append(f"Column {name!r} is taken as running from 0 to {100 if percent else 1}.")
    return f"{key} / 100" if percent else key


def _block_columns(model: Model, grades: list[str]) -> dict[str, str]:
    """Costs, recoveries and throughputs. Those of a destination are NULL in rock that can only be dumped."""
    columns = {}
    for (purpose, key), (column, *_) in model.extra.items():
        if purpose == "column":
            value = _as_fraction(model.table, column, model.reading.notes) if is_recovery(key) else column
            graded = f"CASE WHEN coalesce({', '.join(grades)}) IS NOT NULL THEN {value} END"
            columns[column] = value if key.startswith("mine.") else graded
    return columns


def _roles(model: Model, deposit: Deposit) -> dict[str, str]:
    source, table, notes = deposit.source, model.table, model.reading.notes
    columns = {role: role if role in model.roles else "NULL::DOUBLE" for role in (*ROLES, "material")}
    del columns["tonnes"]
    columns |= {role: "NULL::VARCHAR" for role in ("id", "phase", "material") if role not in model.roles}
    columns["mined"] = "mined" if "mined" in model.roles else "false"
    columns["stated_tonnes"] = "tonnes" if "tonnes" in model.roles else "NULL::DOUBLE"
    size = source.block_size or table.header.grid[6:]
    columns |= {role: f"coalesce({columns[role]}, {literal(each)})" for role, each in zip(SIZES, size, strict=False)}

    if "density" in model.roles and table.header.unit(table.columns["density"].index).lower().startswith("kg"):
        columns["density"] = "density / 1000"
    if source.density and "density" in model.roles:
        # A block with neither density nor grade is air, unless it is named as waste.
        grades = [key for key in table.columns if key.startswith("grade_")]
        rock = f"coalesce({', '.join(grades) or 0}) IS NOT NULL OR {waste_condition(source)}"
        filled = f"CASE WHEN {rock} THEN {literal(source.density)} END"
        columns["density"] = f"coalesce({columns['density']}, {filled})"
        notes.append("source.density is used only for blocks that have a grade and no density.")
    elif source.density:
        columns["density"] = literal(source.density)

    columns["fraction"] = "1"
    if "fraction" in model.roles:
        columns["fraction"] = _as_fraction(table, "fraction", notes)

    if "tonnes" in model.roles:
        how = f"column {table.name_of('tonnes')!r}"
    else:
        volume = "volume" if "volume" in model.roles else "dx × dy × dz"
        if size and not model.roles & {"volume", *SIZES}:
            volume = " × ".join(f"{each:g}" for each in size) + " m"
        density = "density" if "density" in model.roles else f"{source.density:g} t/m³"
        how = " × ".join([volume, density, *(["fraction"] if "fraction" in model.roles else [])])
        how += ", converted to short tons" * (deposit.mass_unit == "short_ton")
    notes.append(f"Tonnes are {how}{f', times {model.factor:,.10g}' * (model.factor != 1)}.")
    return columns


def _summarise(model: Model, names: list[str], grades: list[str]) -> None:
    table, reading, places = model.table, model.reading, [role for role in PLACES if role in model.roles]
    measures = {"any_tonnes": "tonnes"}
    measures |= {key: f"CASE WHEN {ROCK} THEN {key} END" for key in (*grades, "density", *places)}
    measures |= {key: f"CASE WHEN wanted THEN {key} END" for key in ("stated_tonnes", "volume", "fraction", *SIZES)}
    measures |= {"any_density": "CASE WHEN wanted THEN density END", "tonnes_by_volume": "tonnes_by_volume"}
    listed = ", ".join(f"min({value})::DOUBLE, max({value})::DOUBLE" for value in measures.values())
    (found,) = table.query(f"SELECT {listed}, count(phase) FROM model_rows")
    model.extremes = {
        key: (found[2 * at], found[2 * at + 1]) for at, key in enumerate(measures) if found[2 * at] is not None
    }
    if "phase" in model.roles and not found[-1]:
        model.roles.remove("phase")
        reading.notes.append(f"Column {table.name_of('phase')!r} is empty, so there are no phases.")

    products = [f"grade_{at}" for at in range(len(names))]
    tonnes, *metals = model.sums(len(products))
    # Grades outside the rock are not bounded by the extremes.
    metals = [metal.replace("tonnes * ", f"CASE WHEN {ROCK} THEN tonnes END * ") for metal in metals]
    grade_list, grade_sum, sums = ", ".join(products), " + ".join(products), ", ".join([tonnes, *metals])
    totals = table.query(statement("inputs/model_totals", grades=grade_list, grade_sum=grade_sum, sums=sums))
    model.states = {state: Portion(_SKIPPED.get(state, state), rows, mass) for state, rows, mass, *_ in totals}
    planned = [row for row in totals if row[0] in _PLANNED]
    reading.rows, reading.tonnes = sum(row[1] for row in planned), math.fsum(row[2] for row in planned)
    if model.added_waste:
        ((reading.rows,),) = table.query("SELECT count(DISTINCT line) FROM blocks WHERE NOT mined")
    reading.metal = {name: math.fsum(row[3 + at] for row in planned) for at, name in enumerate(names)}
    reading.unestimated, reading.waste = model.portion("unestimated"), model.portion("waste")
    reading.skipped = [model.states[state] for state in _SKIPPED if state in model.states]
