"""Merged cells and percent formats in a workbook."""

import zipfile

import openpyxl
import pytest

from orecut.errors import InputError
from support.files import read


def sheet(tmp_path, rows, merged=(), percent=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell in percent:
        book.active[cell].number_format = "0.00%"
    book.save(tmp_path / "rock.xlsx")
    return tmp_path / "rock.xlsx"


def test_a_merged_label_holds_for_each_row_and_merged_tonnes_count_once(tmp_path):
    rows = [["Class", "Phase", "Tonnes", "Cu"], ["Measured", 1, 10, 1], [None, None, 25, 1], ["Inferred", 2, 40, 1]]
    path = sheet(tmp_path, [*rows, [None, None, None, 2]], merged=["A2:A3", "B2:B3", "C4:C5"])
    measured = read(path, {"where": {"Class": ["Measured"]}})
    assert (measured.tonnes, measured.rock.labels) == (35, ("phase 1",))
    assert read(path).tonnes == 75


def test_a_column_that_is_partly_percentages(tmp_path):
    rows = [["Tonnes", "Cu"], [100, 0.005], [100, 0.01]]
    with pytest.raises(InputError, match=r"'Cu' is formatted as a percentage, but not in row 4 \(0.015\)"):
        read(sheet(tmp_path, [*rows, [100, 0.015]], percent=["B2", "B3"]))
    result = read(sheet(tmp_path, [*rows, [100, 1.5]], percent=["B2", "B3"]))
    assert result.metal == [300] and "one_format[Cu]" in result.warnings
    assert "one_format[Cu]" not in read(sheet(tmp_path, [*rows, [100, 0]], percent=["B2", "B3"])).warnings


@pytest.mark.parametrize(
    ("name", "held", "number_format"),
    [("Tonnes (Mt)", 120e6, "0.0,,"), ("kt", 120e6, "#,##0,"), ("Tonnes", 120e6, '0,," Mt"'), ("kt", 120e3, "#,##0")],
)
def test_tonnes_that_a_format_shows_in_thousands_or_millions(tmp_path, name, held, number_format):
    book = openpyxl.load_workbook(path := sheet(tmp_path, [[name, "Cu"], [held, 1]]))
    book.active["A2"].number_format = number_format
    book.save(path)
    assert read(path).tonnes == 120e6


@pytest.mark.parametrize(("held", "shown"), [(120_400_000, "120.4"), (120_400, "120,400")])
def test_the_same_in_an_opendocument_sheet(tmp_path, held, shown):
    def cell(text, value=""):
        kind = f'office:value-type="float" office:value="{value}"' if value else 'office:value-type="string"'
        return f"<table:table-cell {kind}><text:p>{text}</text:p></table:table-cell>"

    names = (f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"' for each in ("office", "table", "text"))
    rows = (cell("Mt" if held > 1e6 else "kt") + cell("Cu"), cell(shown, held) + cell(1, 1))
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path := tmp_path / "rock.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("content.xml", f'<table:table {" ".join(names)} table:name="a">{body}</table:table>')
    assert read(path).tonnes == 120.4e6
