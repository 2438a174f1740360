"""A known table written in random forms reads back as it was, and a damaged one gives a result or a clear error."""

import gzip
import io
import random
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orecut.errors import InputError
from support.files import BINS, CURVE, read, read_side, write

FORMS = st.fixed_dictionaries(
    {
        "separator": st.sampled_from([",", ";", "\t", "|", "  "]),
        "marks": st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
        "end": st.sampled_from(["\n", "\r\n", "\r"]),
        "above": st.lists(st.sampled_from(["Modèle de blocs", "", "# x, y, z", "Tonnes; June 2026"]), max_size=3),
        "case": st.sampled_from([str.lower, str.upper, str.title]),
        "order": st.permutations(range(5)),
        "absent": st.sampled_from(["-", "NA", "-99", "-1e30"]),
        "extras": st.sets(st.sampled_from(["quotes", "gzip", "total", "gap", "units", "percent"])),
    }
)
BLOCKS = st.lists(st.tuples(st.integers(1, 10**9), st.none() | st.integers(0, 9999)), max_size=6)


def written(form, rows):
    separator, (decimal, group), extras = form["separator"], form["marks"], form["extras"]

    def number(value, decimals):
        return f"{value:,.{decimals}f}".translate(str.maketrans({".": decimal, ",": group}))

    def line(cells):
        cells = [cells[at] for at in form["order"]]
        return separator.join(f'"{cell}"' if "quotes" in extras or separator in cell else cell for cell in cells)

    lines = [*form["above"], line([form["case"](name) for name in ("x", "y", "z", "tonnes", "cu")])]
    lines += [line(["m", "m", "m", "t", "%"])] * ("units" in extras)
    for at, (tonnes, grade) in enumerate(rows):
        cu = form["absent"] if grade is None else number(grade, 3) + "%" * ("percent" in extras)
        lines += [line([str(at), "5", "5", number(tonnes, 1), cu]), *[""] * ("gap" in extras)]
    if "total" in extras:
        lines.append(line(["Total", "-", "-", number(sum(tonnes for tonnes, _ in rows), 1), "-"]))
    content = form["end"].join(lines).encode(form["encoding"])
    return gzip.compress(content) if "gzip" in extras else content


@settings(max_examples=40)
@given(FORMS, BLOCKS)
def test_a_model_in_any_form(tmp_path_factory, form, blocks):
    rows = [(1234.5, 0.25), *((tonnes / 10, None if grade is None else grade / 1000) for tonnes, grade in blocks)]
    result = read(write(tmp_path_factory.mktemp("form"), written(form, rows)))
    assert result.reading.rows == len(rows)
    assert result.tonnes == pytest.approx(sum(tonnes for tonnes, _ in rows), rel=1e-13)
    assert result.metal[0] == pytest.approx(sum(tonnes * (grade or 0) for tonnes, grade in rows), rel=1e-11)
    assert result.reading.unestimated.rows == sum(grade is None for _, grade in rows)


@settings(max_examples=15)
@given(st.lists(st.integers(0, 300), min_size=1, max_size=40), st.sampled_from([1, 2, 3]))
def test_a_rounded_curve_keeps_tonnes_and_metal(tmp_path_factory, grades, decimals):
    grades = np.array(grades) / 100
    above = {cutoff / 10: grades[grades >= cutoff / 10] for cutoff in range(25)}
    rows = [(cutoff, len(ore), round(ore.mean(), decimals) if len(ore) else 0) for cutoff, ore in above.items()]
    text = "cutoff,tonnes,cu\n" + "".join(f"{cutoff},{tonnes},{mean}\n" for cutoff, tonnes, mean in rows)
    result = read(write(tmp_path_factory.mktemp("curve"), text), CURVE)
    rock = result.rock
    assert (result.tonnes, result.metal[0]) == pytest.approx((len(grades), len(grades) * rows[0][2]))
    assert ((rock.grade_from <= rock.grades[:, 0] + 1e-7) & (rock.grades[:, 0] <= rock.grade_to + 1e-7)).all()
    assert (rock.grade_from[1:] >= rock.grade_to[:-1]).all()


def _workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["tonnes", "cu"])
    book.active.append([5, 0.5])
    book.save(content)
    return content.getvalue()


SEEDS = [
    *((path.read_bytes(), read) for path in sorted(Path(__file__).with_name("exports").glob("*.csv"))),
    (b"title\n2 2 1 1 5 5 5 1 1 1\ncu\ntonnes\n1 2\n3 4\n", read),
    (b"x,y,z,tonnes,cu,phase,mined\n1,1,1,5,1,1,0\n2,1,3,6,2,B,no\n", read),
    (_workbook(), read),
    (b"range;tonnes;cu\n<0,1;5;0,05\n0,1-1;6;0,5\n>1;2;1,5\nTotal;13;\n", lambda path: read(path, BINS)),
    (b"cutoff,tonnes,cu\n0,10,1\n1,5,1.6\n2,1,2.5\n", lambda path: read(path, CURVE)),
    (b"date,cu\nJan-27,5\n31/03/2027,6\n", lambda path: read_side(path, "price_deck")),
    (b"date,depleted_tonnes,cu\n2027-01-01,5,1\n46500,6,\n", lambda path: read_side(path, "actuals")),
]
PIECES = [b'"', b",", b";", b"\t", b" ", b"\n", b"\r", b"#", b"-", b".", b"%", b"e308", b"e-320", b"9" * 19, b"0",
          b"\xff", b"\x00", b"Total", b"(", b"'", b"$", b"\xd9\xa3", b"nan", b"\xc2\xb2", b"\x0c"]  # fmt: skip


def damaged(seed):
    chance = random.Random(seed)
    content, reader = SEEDS[seed % len(SEEDS)]
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(content) + 1)
        content = content[:at] + chance.choice([b"", *PIECES]) + content[at + chance.choice([0, 0, 1, 2, 9, 999]) :]
    return content, reader


def survives(folder, seed):
    content, reader = damaged(seed)
    try:
        result = reader(write(folder, content))
    except InputError as error:
        assert str(error).startswith("rock.csv") and str(error).endswith((".", "?")), content
    else:
        assert np.isfinite(getattr(result, "bins", 0)).all(), content


@pytest.mark.filterwarnings("error")
def test_damaged_files(tmp_path):
    for seed in range(72):
        survives(tmp_path, seed)
