"""Which column of a price deck holds each product's prices, and in what unit."""

import re
from collections.abc import Iterator

from orecut.inputs.side_files.dated import Products, product_keys, product_names
from orecut.inputs.side_files.price_units import PriceUnit, combined, find_price_unit, price_unit
from orecut.inputs.tabular.cells import Column
from orecut.inputs.tabular.currencies import CODES
from orecut.inputs.tabular.header import ALIASES, Header, listing, normalise
from orecut.inputs.tabular.header_units import MONEY
from orecut.inputs.tabular.layout import is_value
from orecut.inputs.tabular.metals import METALS, names_of
from orecut.inputs.tabular.typed_columns import Columns

# Words that may stand beside a metal's name in the name of its price. With any other, it may be a cost or a volume.
_QUALIFIERS = (
    "price prices precio preis prix spot cash lme comex nymex lbma lppm shfe london fix fixing am pm average avg mean "
    "nominal real forecast consensus metal bullion grade a cathode refined close closing settlement official global "
    "world of in us dollar dollars cents cfr cif fob de del"
)
_TICKERS = {"xau": "au", "xauusd": "au", "xag": "ag", "xagusd": "ag", "xpt": "pt", "xpd": "pd"}
# The start of the IMF's series codes, which FRED uses too: PCOPPUSDM.
_SERIES = {"pcopp": "cu", "pzinc": "zn", "plead": "pb", "pnick": "ni", "ptin": "sn", "palum": "al", "pgold": "au"}
METAL_COLUMN = ("metal", "commodity", "product", "symbol", "series")
PRICE_COLUMN = ("price", "value")
_LABEL_COLUMNS = {"unit": ("unit", "units", "uom", "priceunit", "per"), "currency": ("currency", "ccy")}


def _words(text: str) -> list[str]:
    unit = find_price_unit(text)
    words = re.findall(r"[^\W_]+|%", (text.replace(unit.text, " ") if unit else text).casefold())
    return [_TICKERS.get(word, word) for word in words]


def _subject(text: str) -> list[str]:
    """The words that say what a price is of."""
    beside = {*_QUALIFIERS.split(), *map(str.casefold, CODES)}
    return [word for word in _words(text) if word not in beside and not word.isdigit()]


def names_price_of(text: str, product: str) -> bool:
    """Such as `Gold`, `LME copper cash, US$/t` or `XAU`."""
    words, own = _subject(text), normalise(product)
    return "".join(words) == own or (bool(words) and set(words) <= set(names_of(own)))


def names_metal(text: str, product: str) -> bool:
    return bool(set(_words(text)) & set(names_of(normalise(product))))


def names_other_metal(text: str, product: str) -> bool:
    """Symbols that are also words, such as `as` or `re`, do not count."""
    words = (_SERIES.get(re.sub("usd[mqa]$", "", word), word) for word in _words(text))
    metals = {word for word in words if word in METALS and (len(word) > 2 or word in ("ag", *_SERIES.values()))}
    return bool(metals - set(names_of(normalise(product))))


def _numeric(header: Header, date: int) -> list[int]:
    skipped = [date, *header.matching([*ALIASES["date"], "day"])]
    named = (at for at, name in enumerate(header.names) if name and at not in skipped and "%" not in header.unit(at))
    return [at for at in named if any(map(is_value, header.cells(at)))]


def _column_of(header: Header, name: str, stated: str | None, date: int) -> int | None:
    key = f"products.{name}.price_column"
    if stated:
        return header.named(stated, key)
    free = [at for at in range(len(header.names)) if at != date and "%" not in header.unit(at)]
    own = [at for at in header.matching(product_names(name, "price")) if at in free]
    found = own or [at for at in free if names_price_of(header.names[at], name)]
    return header.only(found, f"the price of {name!r}", f"Name one in {key}.")


def price_columns(header: Header, products: Products, date: int) -> Columns:
    """A column `product_N` for each product that has one; or `metal` and `price`, where each row is of one product."""
    metal, price = header.matching(METAL_COLUMN), header.matching(PRICE_COLUMN[:1]) or header.matching(PRICE_COLUMN)
    price = price or [at for at, name in enumerate(header.names) if "price" in _words(name) and not _subject(name)]
    labels = {key: header.matching(names) for key, names in _LABEL_COLUMNS.items()}
    units = {key: Column(found[0], "text") for key, found in labels.items() if found}
    by_row = bool(metal) and len(price) == 1
    columns = {
        key: Column(index, unit=MONEY)
        for key, name in product_keys(products).items()
        if (index := _column_of(header, name, None if by_row else products[name].price_column, date)) is not None
    }
    numeric = _numeric(header, date)
    if columns:
        return columns | (units if len(numeric) == 1 else {})
    if by_row:
        return {"metal": Column(metal[0], "text"), "price": Column(price[0], unit=MONEY)} | units
    first, *others = products
    if not others and len(found := price or numeric) == 1 and not names_other_metal(header.names[found[0]], first):
        return {"product_0": Column(found[0], unit=MONEY)} | units
    remedy = f"Name it in products.{first}.price_column, or head each with its product's name: {listing(products)}."
    raise header.lacks("column of prices", remedy)


def _clauses(header: Header, product: str) -> Iterator[str]:
    """The titles and notes that may be about this product. Of a line about other metals, the part that names it."""
    for line in header.title:
        if not names_other_metal(line, product):
            yield line
            continue
        for clause in re.split(r"[;,]|\. | and ", line):
            if names_metal(clause, product) and not names_other_metal(clause, product):
                yield clause


def stated_unit(header: Header, column: int, product: str) -> PriceUnit | None:
    """From the column's name, a row below it, or a title that is about no other metal."""
    below = [row[column] for row in header.subheadings if column < len(row)]
    own = [find_price_unit(header.names[column]), *map(price_unit, (header.unit(column), *below))]
    titles = [unit for clause in _clauses(header, product) if (unit := find_price_unit(clause)) and unit.factor("g")]
    titles = [unit for unit in titles if unit.mass] or titles
    return combined([*own, *(titles if len({unit.factor("g") for unit in titles}) == 1 else ())])
