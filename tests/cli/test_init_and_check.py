"""`orecut init` and `orecut check`, and the configuration's own encodings."""

import json
import sys
import tomllib
from pathlib import Path

import jsonschema
import openpyxl
import pytest

from orecut.cli.app import main
from orecut.config.loading import load_portfolio
from orecut.errors import ConfigError
from support.files import write
from support.portfolios import TEXTBOOK, textbook

EXPORTS = Path(__file__).parents[1] / "inputs/exports"


@pytest.fixture
def orecut(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["orecut", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


def test_the_starter_passes_its_checks_and_is_never_overwritten(tmp_path, orecut):
    folder = tmp_path / "new mine"
    assert orecut("init", folder)[0] == 0
    assert all(each.start for each in load_portfolio(folder / "portfolio.toml").deposits.values())
    status, out, err = orecut("check", folder / "portfolio.toml")
    assert (status, err) == (0, "") and "2 of 2 deposits" in out and "Warning" not in out
    write(folder, "mine", "portfolio.toml")
    status, _, err = orecut("init", folder)
    assert status == 2 and "already holds portfolio.toml" in err and (folder / "portfolio.toml").read_text() == "mine"


def test_from_an_export_to_its_totals_and_a_plan(tmp_path, orecut):
    assert orecut("init", tmp_path, "--from", EXPORTS / "micromine_types_and_grid_rows.csv")[0] == 0
    status, out, _ = orecut("check", tmp_path / "portfolio.toml")
    assert status == 0
    for words in (
        "UTF-8, Micromine",
        "dx = '_EAST'",
        "12 rows, 15,000 t",
        "2 rows, 2,500 t",
        "66.25 t of cu, at 0.53 %",
    ):
        assert words in out
    assert orecut("solve", tmp_path / "portfolio.toml")[0] == 0


@pytest.mark.parametrize(
    ("rows", "kind", "product", "unit"),
    [
        ("Grade range (g/t);Tonnes\n0-1;5\n1-2;6\n", "grade_distribution", "metal", "g/t"),
        ("Cut-off,kt,Ag (oz/t),Ag (koz)\n0,5,2,10\n", "grade_tonnage_curve", "ag", "oz/t"),
        ("tonnes,Nb2O5 %,rock\n5,1,a\n", "block_model", "nb2o5", "%"),
        ("Tons (short),Au_opt\n5,0.1\n", "block_model", "au", "oz/short_ton"),
        ("tonnes,cpht\n5,24\n", "block_model", "diamonds", "cpht"),
        ("Cutoff Au,Tonnes,Au,Cu\n0,9,1,0.2\n1,3,2,0.3\n", "grade_tonnage_curve", "au", "g/t"),
        ("tonnes,Cu (ppm)\n5,900\n", "block_model", "cu", "ppm"),
    ],
)
def test_the_kind_and_the_product_come_from_the_header(tmp_path, orecut, rows, kind, product, unit):
    path = write(tmp_path, rows, 'Río "$x" [1].csv')
    assert orecut("init", tmp_path / "plan", "--from", path)[0] == 0
    (deposit,) = load_portfolio(tmp_path / "plan/portfolio.toml").deposits.values()
    assert (deposit.source.kind, deposit.source.path) == (kind, f"../{path.name}")
    assert {name: each.grade_unit for name, each in deposit.products.items()} == {product: unit}
    assert orecut("check", tmp_path / "plan/portfolio.toml")[0] == 0


def test_a_model_with_phases_gets_the_strategic_method_gates_and_a_schema(tmp_path, orecut):
    rows = "x,y,z,tonnes,cu,phase\n5,5,15,900,0.1,1\n5,5,5,900,1.2,1\n15,5,15,900,0.9,2\n"
    url = write(tmp_path, rows, "m_2020-01-01.csv").parent.as_uri() + "/m_{date}.csv"
    assert orecut("init", tmp_path, "--from", url)[0] == 0
    config = tmp_path / "portfolio.toml"
    (deposit,) = load_portfolio(config).deposits.values()
    assert (deposit.optimiser.method, deposit.gates.max_tonnes_change, deposit.source.path) == ("strategic", 0.1, url)
    assert list(load_portfolio(config).deposits) == ["m"]
    schema = json.loads((tmp_path / config.read_text().split()[1]).read_text())
    jsonschema.validate(tomllib.loads(config.read_text().replace("start =", "# start =")), schema)
    assert orecut("solve", config)[0] == 0


def test_the_choice_of_estimate_is_left_to_the_user(tmp_path, orecut):
    _, out, _ = orecut("init", tmp_path, "--from", write(tmp_path, "tonnes,Au_OK,Au_ID2\n5,1,2\n"))
    config = tmp_path / "portfolio.toml"
    assert "CHOOSE the grade column of au" in out and orecut("check", config)[0] == 2
    config.write_text(config.read_text().replace('# column = "Au_ID2"', 'column = "Au_ID2"'))
    assert "at 2 g/t" in orecut("check", config)[1]


def test_the_choice_of_sheet_has_a_place_in_the_configuration(tmp_path, orecut):
    book = openpyxl.Workbook()
    for sheet, tonnes in ((book.active, 5), (book.create_sheet("fresh"), 7)):
        sheet.append(["tonnes", "cu"])
        sheet.append([tonnes, 1])
    book.save(tmp_path / "rock.xlsx")
    status, out, _ = orecut("init", tmp_path, "--from", tmp_path / "rock.xlsx")
    config = tmp_path / "portfolio.toml"
    assert status == 0 and "CHOOSE the sheet" in out and "source.sheet" in orecut("check", config)[2]
    config.write_text(config.read_text().replace('# sheet = "fresh"', 'sheet = "fresh"'))
    assert "1 row, 7 t" in orecut("check", config)[1]


def test_a_file_with_no_header_has_a_place_for_its_names(tmp_path, orecut):
    assert orecut("init", tmp_path, "--from", write(tmp_path, "0 1 1 1 50 2\n1 2 1 1 30 1\n", "pit.blocks"))[0] == 0
    config = tmp_path / "portfolio.toml"
    text = config.read_text().replace("# header", "header")
    config.write_text(text.replace("column_5", "tonnes").replace("column_6", "metal"))
    assert "2 rows, 80 t" in orecut("check", config)[1]


def test_check_does_not_call_negative_tonnes_air(tmp_path, orecut):
    orecut("init", tmp_path, "--from", write(tmp_path, "tonnes,cu\n5,1\n-2,1\n"))
    assert "1 row, -2 t: negative tonnes" in orecut("check", tmp_path / "portfolio.toml")[1]


@pytest.mark.parametrize(
    ("deck", "keys", "refused"),
    [
        ("gold (AUD/g)\n2027,30", "", True),
        ("gold\n2027,€30", "", True),
        ("gold ($/g)\n2027,30", 'currency = "EUR"', True),
        ("gold (US$/g)\n2027,30", "", False),
        ("gold (AUD/g)\n2027,$30", 'currency = "A$"', False),
    ],
)
def test_a_deck_in_another_currency(tmp_path, orecut, deck, keys, refused):
    _, _, err = orecut("check", textbook(tmp_path, f'price_deck = "deck.csv"\n{keys}', deck=f"date,{deck}\n"))
    assert "another currency" in err if refused else not err


def test_an_unreadable_file_writes_nothing(tmp_path, orecut):
    assert orecut("init", tmp_path / "plan", "--from", tmp_path / "absent.csv")[0] == 2
    assert not (tmp_path / "plan").exists()


def test_check_goes_on_past_a_failed_deposit(tmp_path, orecut):
    config = textbook(tmp_path, '[deposits.bad]\nsource.path = "bad.csv"', bad="from,to,tonnes\n0,1,-5\n")
    status, out, err = orecut("check", config)
    assert status == 3 and "10 rows, 1,000 t" in out and "500 g of gold" in out
    assert err.startswith("Error: bad: bad.csv: column 'tonnes' is negative in line 2") and err.count("\n") == 1
    assert orecut("check", config, "--deposit", "bad")[0] == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_configuration_saved_on_windows(tmp_path, encoding):
    text = 'name = "Río"' + TEXTBOOK.replace("bins.csv", r"data\new\bins.csv")
    portfolio = load_portfolio(write(tmp_path, text.replace("\n", "\r\n").encode(encoding), "plan.toml"))
    assert (portfolio.name, portfolio.deposits["pit"].source.path) == ("Río", "data/new/bins.csv")


def test_a_configuration_in_another_code_page_is_not_garbled(tmp_path):
    with pytest.raises(ConfigError, match=r"line 1 .* UTF-8"):
        load_portfolio(write(tmp_path, f'name = "Рудник"{TEXTBOOK}'.encode("cp1251"), "plan.toml"))
