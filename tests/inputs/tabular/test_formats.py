"""Workbooks, Open Mining Format and Datamine give the tonnes and metal that are calculated here by hand."""

import datetime as dt
import gzip
import io
import json
import random
import re
import sqlite3
import struct
import zipfile
from contextlib import closing
from pathlib import Path

import duckdb
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from orecut.errors import InputError
from orecut.inputs.loading import load_source
from orecut.inputs.tabular import typed_columns
from orecut.inputs.tabular.formats.native.omf import _fastest_axis
from support.files import COMPUTE, CU, deposit, read, read_side, write

SAMPLES = Path(__file__).with_name("samples")


def blocks(path, columns="x, y, z, tonnes, grade_0", **source):
    with load_source(deposit(path.name, source), path.parent, COMPUTE) as loaded:
        return loaded.connection.sql(f"SELECT {columns} FROM blocks ORDER BY line").fetchall()


@pytest.mark.parametrize("suffix", ["xls", "xlsb", "ods"])
def test_a_workbook_is_read_as_it_is_shown(suffix):
    """It has a title, a hidden sheet, a merged label, percentages, an error cell and dates."""
    path = SAMPLES / f"book.{suffix}"
    rows = [("North", 1000, 0.5), ("North", 2000, 1.25), ("South end", 1000, 1)]
    assert blocks(path, "phase, tonnes, grade_0") == rows
    assert read(path, {"sheet": "old"}).tonnes == 1
    assert read_side(path, "actuals", products={"au": CU}).dates[1] == dt.date(2027, 2, 28)
    with pytest.raises(InputError, match=r"'bad' is not a number, in row 5 \('#\w+"):
        read(path, products={"cu": CU | {"column": "bad"}})


def test_omf_1():
    path = SAMPLES / "version_1.omf"
    found = blocks(path, "x, y, z, tonnes, grade_0, phase")
    assert found[:2] == [(105, 205, 52.5, 1000, None, "A"), (105, 205, 57.5, 1000, 1.5, "A")]
    assert found[-1] == (130, 215, 57.5, 2000, 1.5, "B")
    assert "12 cells" in read(path).warnings["cell_order_known"].detail
    assert "cell_order_known" not in read(path, {"fastest_axis": "w"}).warnings
    assert blocks(path, fastest_axis="u")[1] == (115, 205, 52.5, 1000, 1.5)


@pytest.mark.parametrize(("order", "axis"), [("F", "u"), ("C", "w")])
def test_the_order_of_omf_1_cells_shows_in_smooth_grades(order, axis):
    u, v, w = np.indices((12, 9, 7))
    chance = np.random.default_rng(1)
    grades = np.exp(-((u - 5) ** 2 + (v - 3) ** 2 + (w - 2) ** 2) / 20) * chance.uniform(0.8, 1.2, u.shape)
    assert _fastest_axis([pa.chunked_array([grades.ravel(order)])], u.shape) == axis
    assert _fastest_axis([pa.chunked_array([chance.random(u.size)])], u.shape) is None


QUARTERS = [
    (102.5, 205, 22.5, 750, 1),
    (107.5, 205, 22.5, 750, 2),
    (102.5, 205, 27.5, 750, 3),
    (107.5, 205, 27.5, 750, 4),
]
EIGHTHS = [(x, y, z, 375) for z in (22.5, 27.5) for y in (202.5, 207.5) for x in (102.5, 107.5)]


@pytest.mark.parametrize(
    ("name", "upper"),
    [
        ("regular", [(105, 205, 25, 3000, 2)]),
        ("sub", QUARTERS),
        ("octree", [(*block, at) for at, block in enumerate(EIGHTHS, 1)]),
        ("arbitrary", [(105, 205, 21, 600, 2), (105, 205, 23.5, 900, 4)]),
    ],
)
def test_omf_2_alpha(name, upper):
    found = blocks(SAMPLES / "version_2_alpha.omf", sheet=name)
    assert np.array(found) == pytest.approx(np.array([(105, 205, 5, 2000, 1), *upper]))


def test_one_of_several_block_models_must_be_named():
    with pytest.raises(InputError, match=r"block models 'regular', 'sub'.*source\.sheet"):
        read(SAMPLES / "version_2_alpha.omf")
    assert blocks(SAMPLES / "version_2_alpha.omf", "phase", sheet="regular") == [("B",), ("A",)]


def omf_2(grid, attributes, subblocks=None, orient=None, **project):
    """Follows the format's documentation. An attribute is its name, location and values."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:

        def array(**columns):
            name, table = f"{len(archive.namelist())}.parquet", pa.table(columns)
            with archive.open(name, "w") as part:
                pq.write_table(table, part)
            return {"filename": name, "item_count": len(table)}

        def data(values):
            if not isinstance(values[0], str):
                return {"type": "Number", "values": array(number=values)}
            names = sorted(set(values))
            return {
                "type": "Category",
                "values": array(index=list(map(names.index, values))),
                "names": array(name=names),
            }

        geometry = {"type": "BlockModel", "orient": orient or {}, "grid": grid}
        if grid["type"] == "Tensor":
            geometry["grid"] = grid | {axis: array(scalar=grid[axis]) for axis in "uvw"}
        if subblocks:
            names = [f"{name}_{axis}" for name in ("parent", "corner_min", "corner_max") for axis in "uvw"]
            columns = dict(zip(names, zip(*subblocks["subblocks"], strict=True), strict=True))
            geometry["subblocks"] = subblocks | {"subblocks": array(**columns)}
        listed = [{"name": name, "location": where, "data": data(values)} for name, where, values in attributes]
        index = {"elements": [{"name": "model", "geometry": geometry, "attributes": listed}], **project}
        archive.writestr("index.json.gz", gzip.compress(json.dumps(index).encode(), mtime=0))
    return content.getvalue()


TWO_CELLS = {"type": "Regular", "size": [10, 10, 10], "count": [2, 1, 1]}
OF_SUB_BLOCKS = [
    ("density", "Primitives", [2, 3]),
    ("cu", "Subblocks", [1.0, None]),
    ("phase", "Subblocks", ["b", "a"]),
]
REGULAR = {
    "type": "Regular",
    "count": [2, 2, 4],
    "subblocks": [(1, 0, 0, 0, 0, 0, 2, 2, 4), (0, 0, 0, 1, 0, 1, 2, 2, 2)],
}
FREE = {"type": "Freeform", "subblocks": [(1, 0, 0, 0, 0, 0, 1, 1, 1), (0, 0, 0, 0.5, 0, 0.25, 1, 1, 0.5)]}


@pytest.mark.parametrize("subblocks", [REGULAR, FREE])
def test_omf_2_sub_blocks(tmp_path, subblocks):
    path = write(tmp_path, omf_2(TWO_CELLS, OF_SUB_BLOCKS, subblocks, {"origin": [0, 0, 100]}, origin=[50, 0, 0]))
    assert blocks(path, "x, z, tonnes, grade_0, phase") == [(65, 105, 3000, 1, "b"), (57.5, 103.75, 250, None, "a")]


def test_omf_2_rotated_in_feet_and_cached(tmp_path, monkeypatch):
    turned, attributes = {"u": [0, 1, 0], "v": [-1, 0, 0]}, [("cu", "Primitives", [1, 2]), ("X", "Primitives", [0, 0])]
    path = write(tmp_path, omf_2(TWO_CELLS, attributes, None, turned, units="feet"), "m.omf")
    assert blocks(path, "x, y, ix, tonnes", density=2)[1] == pytest.approx((-1.524, 4.572, 1, 2 * 3.048**3))
    monkeypatch.setattr(typed_columns, "MAX_ROWS_COPIED", 1)
    for weights in ([1], [2]):
        assert read(path, {"density": 2}, weights, tmp_path / "cache").tonnes == pytest.approx(4 * 3.048**3)


def datamine(fields, rows, word="<f"):
    """Follows the public description. `fields` are (name, kind, words, a constant or None)."""
    size = struct.calcsize(word)

    def text(value, words):
        return [value.ljust(4 * words)[at : at + 4].encode().ljust(size) for at in range(0, 4 * words, 4)]

    def cell(value, words=1):
        return text(value, words) if isinstance(value, str) else [struct.pack(word, value)]

    definitions, length = [], 0
    for name, kind, words, constant in fields:
        for part in range(words):
            length += constant is None
            numbers = [0 if constant is not None else length, part + 1, 0, constant or 0]
            definitions += [*text(name, 2), *text(kind, 1), *(struct.pack(word, each) for each in numbers)]
    stored = [words for _, _, words, constant in fields if constant is None]
    records = [b"".join(part for pair in zip(row, stored, strict=True) for part in cell(*pair)) for row in rows]
    pages = [records[at : at + 508 // length] for at in range(0, len(records), 508 // length)]
    counts = (20270101, len(definitions) // 7, len(pages) + 1, len(pages[-1]))
    first = [*text("MODEL", 24), *(struct.pack(word, each) for each in counts), *definitions]
    return b"".join(b"".join(page).ljust(512 * size, b"\0") for page in (first, *pages))


FIELDS = [("XC", "N", 1, None), ("PHASE", "A", 3, None), ("CU", "N", 1, None), ("DENSITY", "N", 1, 2.5)]
FIELDS += [(f"{axis}INC", "N", 1, 10) for axis in "XYZ"]


@pytest.mark.parametrize("word", ["<f", "<d", ">f"])
def test_datamine(tmp_path, word):
    content = datamine(FIELDS, [(10 * at, "North end", 0.7 if at else -1e30) for at in range(250)], word)
    found = blocks(write(tmp_path, content, "m.dm"), "x, phase, tonnes, grade_0")
    assert found == [(10 * at, "North end", 2500, 0.7 if at else None) for at in range(250)]
    with pytest.raises(InputError, match="lacks some of its 250 records"):
        read(write(tmp_path, content[: len(content) // 2], "m.dm"))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.geoh5", b"\x89HDF\r\n\x1a\n\0", "geoh5 workspace.*export"),
        ("m.bin", b"\x89HDF\r\n\x1a\n\0", "HDF5"),
        ("m.mdb", b"\0\1\0\0Standard Jet DB\0", "Access"),
        ("m.xls", b"<html><table><tr><td>1", "web page"),
        ("m.xlsx", b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "has a password"),
        ("m.mxd", b"\xd0\xcf\x11\xe0" + bytes(600), "Office document"),
        ("m.dta", b"<stata_dta><header>", "Stata"),
        ("m.json", b'[{"tonnes": 1}]', "JSON"),
        ("m.dat", b"\1\2\3\0\4\5" * 50, "no format that orecut knows"),
    ],
)
def test_another_format_is_named_and_not_called_damaged(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message) as raised:
        read(write(tmp_path, content, name))
    assert "damaged" not in str(raised.value)


def _saved(form, path, rows):
    """Writes rows of x, dx, density and cu, for blocks that are 10 by 5 m across."""
    names, rows = ("XC", "XINC", "DENSITY", "CU", "YINC", "ZINC"), [(*row, 10, 5) for row in rows]
    columns = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
    if form == "parquet":
        pq.write_table(pa.table(columns), path)
    elif form == "xlsx":
        book = openpyxl.Workbook()
        for row in (names, *rows):
            book.active.append(row)
        book.save(path)
    elif form == "dm":
        path.write_bytes(datamine([(name, "N", 1, None) for name in names], rows, "<d"))
    elif form == "omf":
        grid = {"type": "Tensor", "u": columns["XINC"], "v": [10], "w": [5]}
        path.write_bytes(omf_2(grid, [(name, "Primitives", columns[name]) for name in ("DENSITY", "CU")]))
    else:
        with closing((duckdb if form == "duckdb" else sqlite3).connect(path)) as connection:
            connection.execute(f"CREATE TABLE blocks ({' double, '.join(names)} double)")
            connection.execute(f"INSERT INTO blocks VALUES {', '.join(map(str, rows))}")
            connection.commit()


@settings(max_examples=3, phases=[Phase.generate])
@given(st.lists(st.tuples(st.integers(1, 30), st.integers(15, 45), st.integers(0, 9999)), min_size=1, max_size=120))
def test_a_model_in_any_format(tmp_path_factory, drawn):
    widths, density, grades = np.array(drawn).T / [[1], [10], [1000]]
    rows = np.column_stack([np.cumsum(widths) - widths / 2, widths, density, grades]).tolist()
    for form in ("parquet", "xlsx", "dm", "omf", "duckdb", "sqlite"):
        _saved(form, path := tmp_path_factory.mktemp(form) / f"model.{form}", rows)
        tonnes, metal = blocks(path, "sum(tonnes), sum(tonnes * grade_0), 1 AS line")[0][:2]
        assert (tonnes, metal) == pytest.approx((50 * widths @ density, 50 * (widths * density) @ grades), rel=1e-12)


def _mutated(content, chance):
    content = bytearray(content)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(content))
        content[at : at + 1] = chance.choice([b"\0", b"\xff", b"9", b"-", b"", chance.randbytes(1)]) or b" "
    return bytes(content[: chance.choice([None, None, None, chance.randrange(len(content))])])


def damaged(seed):
    """A zip's parts are damaged within it, as otherwise its checksums would catch everything."""
    chance, name = (
        random.Random(seed),
        ("book.xls", "book.xlsb", "book.ods", "version_1.omf", "version_2_alpha.omf", "m.omf", "m.dm")[seed % 7],
    )
    made = {"m.omf": omf_2(TWO_CELLS, OF_SUB_BLOCKS, REGULAR), "m.dm": datamine(FIELDS, [(5, "a", 1)])}
    content = made.get(name) or (SAMPLES / name).read_bytes()
    if not content.startswith(b"PK"):
        return name, _mutated(content, chance)
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w") as new:
        read_parts = [part for part in old.namelist() if re.search(r"content|xl/.*bin|json|parquet|-", part)]
        target = chance.choice(read_parts)
        for part in old.namelist():
            unpack, pack = (gzip.decompress, gzip.compress) if part.endswith(".gz") else (bytes, bytes)
            new.writestr(part, pack(_mutated(unpack(old.read(part)), chance)) if part == target else old.read(part))
    return name, packed.getvalue()


def survives(folder, seed):
    name, content = damaged(seed)
    try:
        result = read(write(folder, content, name), {"sheet": "sub"} if "alpha" in name else {})
    except InputError as error:
        assert str(error).startswith(name), seed
    else:
        assert np.isfinite(result.bins).all(), seed


def test_damaged_files(tmp_path):
    for seed in range(28):
        survives(tmp_path, seed)
