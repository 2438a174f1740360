"""An ordinary file gives the clean file's result, and an ambiguous one a message that names the key to set."""

import datetime as dt
import gzip
import io
import zipfile

import duckdb
import openpyxl
import pytest

from orecut.errors import InputError
from orecut.inputs.tabular import table, typed_columns
from orecut.inputs.tabular.formats import delimited
from support.files import AU, BINS, CU, read, write

CLEAN = "x,y,z,tonnes,cu\n5,5,5,1200.5,0.45\n15,5,5,1000,1.234\n-99,5,5,2000,0\n"
HEAD, _, BODY = CLEAN.partition("\n")
EXPECTED = [[0, 0, 0, 2000, 0], [0, 0.45, 0.45, 1200.5, 0.45], [0, 1.234, 1.234, 1000, 1.234]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def headed(head, under=""):
    return f"{head}\n{under}{BODY}"


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16, big end first, unmarked": CLEAN.encode("utf-16-be"),
    "Windows-1252": ("Modèle à jour\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "mixed line ends": CLEAN.replace("\n", "\r", 1).replace("\n", "\r\n", 1).rstrip(),
    "decimal commas and thousands points": GERMAN.replace("1200", "1.200").replace("2000", "2.000"),
    "thousands spaces": GERMAN.replace("1200", "1\xa0200"),
    "quoted thousands": CLEAN.replace("1200.5", '"1,200.5"').replace("2000", '"2,000"'),
    "quoted decimal commas": "".join('"' + line.replace(";", '","') + '"\n' for line in GERMAN.split()),
    "aligned with spaces": headed("x y z tonnes Cu (%)").replace(",", " \t  ").replace("\n", " \n  "),
    "separator line": "sep=;\n" + GERMAN,
    "percent signs": CLEAN.replace("0.45", "0.45%").replace("1.234", "1.234 %"),
    "Fortran exponent": CLEAN.replace("1200.5", "1.2005D+03"),
    "title that names columns": "Cu, tonnes and z, June 2026\n\nCut-off,0.3\n" + CLEAN,
    "comments and empty rows": "# a, b\n"
    + CLEAN.replace("0.45\n", "0.45\n\n,,,,\n  \n# it's 5\", or so\n")
    + ",,,,\n" * 300,
    "header as a comment": "# made by numpy\n# " + CLEAN.replace(",", " "),
    "total and note": CLEAN + 'TOTAL,,,"4,200.5",0.42\n\nSource: annual report, 2026\n',
    "units row": headed(HEAD, "m,m,m,t,%\n"),
    "header of two rows": headed("Centroid,,,Tonnes,Cu\nX,Y,Z,(t),(%)"),
    "line break in a name": headed('Easting ,NORTHING,RL,"Tonnes\n(t)","Cu\n(%)"'),
    "line break in a cell": f"{HEAD},note\n" + BODY.replace("\n", ',"two\nlines"\n'),
    "thousands of tonnes": "x,y,z,Tonnes (kt),cu_pct\n5,5,5,1.2005,0.45\n15,5,5,1,1.234\n-99,5,5,2,0\n",
    "contained metal beside the grade": f"{HEAD} (%),Cu (t)\n" + BODY.replace("\n", ",7\n"),
    "Micromine with a rotation row": headed(HEAD, "DOUBLE,DOUBLE,DOUBLE,REAL,REAL\n5,10,5,CENTRE\n30,0,0\n"),
    "GSLIB": "a title, with commas\n5\n" + HEAD.replace(",", "\n") + "\n" + BODY.replace(",", "  "),
}


@pytest.mark.parametrize("name", SAME)
def test_an_ordinary_file_reads_as_the_clean_one(tmp_path, name):
    assert read(write(tmp_path, SAME[name])).bins == [pytest.approx(row, rel=1e-15) for row in EXPECTED]


REFUSED = {
    "short last row": (CLEAN + "25,5,5,10", "fields missing.*line 5"),
    "last row of one field": (CLEAN + "25", "fields missing.*line 5"),
    "unquoted thousands": (CLEAN + "25,5,5,1,000,0.5\n", "more fields.*line 5"),
    "many more fields": (CLEAN + "2,5,5,5,5,1,000,0,5\n", "line 5 has more fields"),
    "open quote": (CLEAN + '25,5,5,"10,1\n35,5,5,10,1\n', "quotation mark.*line 5"),
    "stray quotes around a row": ("note," + HEAD + '\n"a,5,5,5,1,1\nb",6,5,5,1,1\n', "quotation mark"),
    "lines count comments": ("# a\n" + CLEAN + "\n# b\n25,5,5,10,abc\n", r"'cu' is not a number.*line 8 \('abc'\)"),
    "spreadsheet error first": (CLEAN + "#DIV/0!,5,5,10,1\n25,5,5,1,1\n", "'x' is not a number.*line 5"),
    "either mark": ("x;y;z;tonnes;cu\n5;5;5;1.200;1\n", r"line 2, '1.200'.*source\.decimal_mark"),
    "either mark, with tabs": ("x\ty\tz\ttonnes\tcu\n5\t5\t5\t1,200\t1\n", r"source\.decimal_mark"),
    "both marks": (GERMAN + "25;5;5;10;0.5\n", r"line 5 \('0.5'\).*decimal_mark"),
    "wrong total": (CLEAN + "Total,,,5200.5,\n", "gives 5,200.5.*add up to 4,200.5"),
    "subtotal": ("zone,tonnes,cu\na,1,1\nSubtotal,1,1\nb,2,1\n", "total among its rows.*line 3"),
    "data above the header": (BODY + CLEAN, "line 1: looks like data"),
    "no header": (BODY, r"no header line.*source\.header"),
    "unit of the header": (headed("x,y,z,tonnes,Cu (ppm)"), 'in ppm, but products.cu.grade_unit is "%"'),
    "unit of the units row": (headed(HEAD, "m,m,m,t,g/t\n"), "in g/t"),
    "metric or million": (headed("x,y,z,Tonnes (mt),cu"), "tonnes_factor"),
    "two estimates": (f"{HEAD} (OK),cu (ID2)\n5,5,5,1,1,1\n", r"2 columns.*products\.cu\.column"),
    "one name twice": (f"{HEAD},cu\n5,5,5,1,1,2\n", "Rename or delete"),
    "a curve given as blocks": ("cutoff,tonnes,cu\n0,10,1\n1,5,2\n", "grade_tonnage_curve"),
    "empty": ("\n\n", "is empty"),
    "header alone": (HEAD, "no rows"),
    "binary": (bytes(range(256)) * 9, "binary data"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-9], "damaged gzip"),
    "cut Parquet": (b"PAR1" + b"x" * 50, "damaged Parquet"),
    "cut workbook": (b"PK\x03\x04" + b"x" * 50, "damaged workbook"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + "Workbook".encode("utf-16-le") + bytes(50), "or has a password"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_an_ambiguous_file_gets_one_clear_message(tmp_path, name):
    content, message = REFUSED[name]
    with pytest.raises(InputError, match=message) as raised:
        read(write(tmp_path, content))
    assert str(raised.value).startswith("rock.csv") and "\n" not in str(raised.value)


def test_keys_resolve_ambiguity(tmp_path):
    path = write(tmp_path, "x;y;z;tonnes;cu\n5;5;5;1.200;1\n")
    assert [read(path, {"decimal_mark": mark}).tonnes for mark in ".,"] == [1.2, 1200]
    assert read(write(tmp_path, BODY + CLEAN), {"skip_rows": 3}).bins == EXPECTED
    assert read(write(tmp_path, BODY), {"header": HEAD.split(",")}).bins == EXPECTED
    path = write(tmp_path, headed("x,y,z,tonnes,медь").encode("cp1251"))
    with pytest.raises(InputError, match=r"source\.encoding"):
        read(path, products={"медь": CU})
    assert read(path, {"encoding": "cp1251"}, products={"медь": CU}).bins == EXPECTED


@pytest.mark.parametrize("suffix", [".dm", ".DMX", ".bmf", ".mdl", ".fbm", ".omf"])
def test_a_native_format_is_refused_with_how_to_export(tmp_path, suffix):
    with pytest.raises(InputError, match=r"(?i)export.*CSV"):
        read(write(tmp_path, bytes(99), f"model{suffix}"))


def test_a_gslib_grid_places_the_blocks(tmp_path):
    path = write(tmp_path, "title\n1 2 1 2 5 5 102.5 10 10 5 1\ncu\n0.1\n0.2\n-999\n0.4\n", "kriged.out")
    result = read(path, {"density": 2}, sequence={"by": "bench"})
    assert result.rock.labels == ("bench 107.5", "bench 102.5")
    assert [(row[0], row[3], row[4]) for row in result.bins] == [
        (0, 1000, 0),
        (0, 1000, 0.4),
        (1, 1000, 0.1),
        (1, 1000, 0.2),
    ]
    with pytest.raises(InputError, match="4 blocks, but has 3 rows"):
        read(write(tmp_path, path.read_text().removesuffix("0.4\n")), {"density": 2})


def parquet(path, query):
    duckdb.connect().execute(f"COPY ({query}) TO '{path.parent / 'made'}' (FORMAT parquet)")
    return (path.parent / "made").replace(path)


@pytest.mark.parametrize("in_place", [False, True])
def test_parquet_of_any_types(tmp_path, monkeypatch, in_place):
    for module in (typed_columns, table) if in_place else ():
        monkeypatch.setattr(module, "MAX_ROWS_COPIED", 1)
    rows = "(5, 1200.5, '0,45'), (15, 1000, '1,234'), (-99, 2000, '0'), (25, NULL, '-')"
    path = parquet(
        tmp_path / "rock.parquet", f"SELECT 5 AS y, 5::FLOAT AS z, * FROM (VALUES {rows}) AS t(x, tonnes, cu)"
    )
    assert read(path).bins == EXPECTED
    with pytest.raises(InputError, match="'cu' is infinite, in row 2"):
        read(parquet(path, "SELECT 1 AS tonnes, unnest(['1', 'inf', 'nan']::DOUBLE[]) AS cu"))


def test_a_single_precision_grade_at_the_cut_off_is_ore(tmp_path):
    assert read(parquet(tmp_path / "rock.parquet", "SELECT 1 AS tonnes, 0.7::FLOAT AS cu")).above(0.7) == (1, 0.7)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


ROWS = [HEAD.split(","), [5, 5, 5, 1200.5, 0.45], [15, 5, 5, 1000, 1.234], [-99, 5, 5, 2000, 0]]


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    path = tmp_path / "rock.xlsx"
    rows = [["Resource", dt.date(2026, 6, 1)], [], *ROWS, ["Total", None, None, "=SUM(D4:D6)"]]
    book = workbook(path, notes=[["Prepared for the board"]], model=rows)
    book["model"]["E4"], book["model"]["E4"].number_format, book["model"]["H5"] = 0.0045, "0.00%", "check this"
    book.save(path)
    assert read(path).bins == EXPECTED
    with pytest.raises(InputError, match="not in percent"):
        read(path, products={"cu": AU})


def test_numbers_stored_as_text_do_not_change_the_others(tmp_path):
    workbook(tmp_path / "rock.xlsx", model=[ROWS[0], [5, 5, 5, "1.200,5", "0,45"], *ROWS[2:]])
    assert read(tmp_path / "rock.xlsx").bins == EXPECTED


def test_ambiguity_in_a_workbook(tmp_path):
    path = tmp_path / "rock.xlsx"
    workbook(path, oxide=ROWS, fresh=ROWS[:2])
    with pytest.raises(InputError, match=r"'oxide', 'fresh'.*source\.sheet"):
        read(path)
    assert read(path, {"sheet": "Fresh"}).tonnes == 1200.5
    workbook(path, model=[*ROWS, [25, 5, 5, 10, "=E2*2"], [35, 5, 5, 10, 1]])
    with pytest.raises(InputError, match=r"row 5 \('=E2\*2'\)"):
        read(path)


@pytest.fixture(scope="module")
def million():
    return b"tonnes,cu,rock\n" + b"2,0,waste\n" * 1_000_000


@pytest.mark.parametrize(
    ("separator", "last"),
    [(b",", b"2,0.47,ore\n2,-99,ore\n2,-,ore\n"), (b";", "2;0,47;oré\n2;NA;ore\n2;;ore\n".encode("cp1252"))],
)
def test_odd_values_after_a_million_rows(tmp_path, million, separator, last):
    result = read(
        write(tmp_path, million.replace(b",", separator) + last), {"where": {"rock": ["waste", "oré", "ore"]}}
    )
    assert result.bins == [[0, 0, 0, 4, 0], [0, 0, 0, 2_000_000, 0], [0, 0.47, 0.47, 2, 0.47]]


def test_cells_of_several_lines_in_a_large_file(tmp_path):
    note = "a long remark\n" * 40
    assert read(write(tmp_path, "tonnes,cu,note\n" + f'2,1,"{note}"\n' * 20_000)).tonnes == 40_000


@pytest.mark.parametrize("footer", [b"", b"Total,2000002,\n", b"\x1a"])
def test_a_large_plain_file_is_read_where_it_is(tmp_path, million, footer):
    path = write(tmp_path, million + b"2,0.47,ore\n" + footer)
    assert read(path).bins == [[0, 0, 0, 2_000_000, 0], [0, 0.47, 0.47, 2, 0.47]]
    assert path.read_bytes() == million + b"2,0.47,ore\n" + footer


@pytest.mark.parametrize(
    "last",
    [
        *("3,-,-", "3,NA,b", "3,NaN,", ",,", "3,1e30,b", "3,0.5", "3,inf,b", "3,-inf,b", "Total,1,b\n1,1,b"),
        *("3,-99,b", "3,-1,b", "3,nan,b", "3,1,b,4,5", '3,1,"b', "3,1,b\r", "# note", ""),
    ],
)
def test_the_quick_reading_of_plain_numbers_changes_nothing(tmp_path, monkeypatch, last):
    path = write(tmp_path, f"tonnes,cu,rock\n2,0.5,a\n{last}\n1,1,a\n")
    assert_read_alike_either_way(monkeypatch, path, {"where": {"rock": ["a", "b", "-"]}})


@pytest.mark.parametrize(
    "row",
    [
        *(f"15,5,5,{phase},2,1" for phase in ("1.0", " 02", "", "-99", "Total", "North")),
        ",,,,,",
        "15,,5,1,2,1",
        "nan,5,5,1,2,1",
    ],
)
def test_nor_does_it_change_phases_or_coordinates(tmp_path, monkeypatch, row):
    path = write(tmp_path, f"x,y,z,phase,tonnes,cu\n5,5,5,1,2,0.5\n{row}\n25,5,5,2,2,1\n")
    assert_read_alike_either_way(monkeypatch, path, {})


def assert_read_alike_either_way(monkeypatch, path, source):
    def outcome():
        try:
            result = read(path, source)
        except InputError as error:
            return str(error)
        return result.bins, result.rock.labels, result.reading

    as_text = outcome()
    monkeypatch.setattr(typed_columns, "MIN_ROWS_FAST_PATH", 0)
    monkeypatch.setattr(delimited, "_LEAST_BYTES_IN_PLACE", 0)
    assert outcome() == as_text


def test_names_paths_and_filter_values_stay_text(tmp_path):
    folder = tmp_path / "cu=9" / "it's [1] *?"
    folder.mkdir(parents=True)
    name, value = 'Cu "x"); DROP TABLE blocks; --', "o'k%_.*$a"
    quoted = '"' + name.replace('"', '""') + '"'
    source, products = {"where": {"As": [value]}}, {"cu'; --": CU | {"column": name}}
    text = write(folder, f"tonnes,{quoted},As,phase\n3,0.5,{value},1'$b\n4,0.5,ok,2\n", "a[b]*.csv")
    parquet(tmp_path / "decoy", "SELECT 99 AS tonnes").replace(folder / "ab.parquet")
    made = parquet(tmp_path / "own", f"""SELECT 3 AS tonnes, 0.5 AS {quoted}, 'o''k%_.*$a' AS "As" """)
    for path in (text, made.replace(folder / "a[b]*.parquet")):
        assert read(path, source, products=products).bins == [[0, 0.5, 0.5, 3, 0.5]]


def test_limits_are_refused_quickly_and_by_name(tmp_path):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(20_000_000))
    for content, source, message in [
        (CLEAN + "1" * 5_000_000, None, "limit of 1,000,000 bytes"),
        ("tonnes,cu" + ",a" * 5000 + "\n1,1" + ",1" * 5000, None, "limit is 5,000"),
        ("grade_from,grade_to,tonnes\n" + "0,1,1\n" * 100_001, BINS, "limit of 100,000 rows"),
        (gzip.compress(CLEAN.encode()) + gzip.compress(b"1,1,1,1,1\n" * 100_000) * 80, None, "300 times"),
        (packed.getvalue(), None, "unpacks to more than the limit"),
    ]:
        with pytest.raises(InputError, match=message):
            read(write(tmp_path, content), source)


def test_a_missing_file_or_a_folder(tmp_path):
    with pytest.raises(InputError, match=r"rock\.csv: there is no such file"):
        read(tmp_path / "rock.csv")
    with pytest.raises(InputError, match="is a folder"):
        read(tmp_path)
