"""MineLib's `.cpit` and `.pcpsp` instances, with the `.prec` file beside them (Espinoza and others, 2013)."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from orecut.errors import InputError
from orecut.model.arrays import Floats, Ints
from orecut.model.blocks import Instance
from orecut.model.precedence import Precedence

_KEYWORD = re.compile(r"^[ \t]*([A-Za-z][A-Za-z_ ]*?)[ \t]*(?::(.*))?$", re.MULTILINE)
# MineLib marks a destination that a block cannot go to with a loss of about 5e19.
_FORBIDDEN_BELOW = -1e18


@dataclass(frozen=True)
class _Section:
    path: Path
    first_line: int
    text: str

    def rows(self) -> list[tuple[int, list[str]]]:
        numbered = enumerate(self.text.split("\n"), self.first_line)
        return [(number, words) for number, line in numbered if (words := line.split())]

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}. Fix the line, or fetch the file again.")

    def table(self, counts: dict[str, int], values: int) -> tuple[tuple[Ints, ...], Floats]:
        """Rows of indices, each below its count and never repeated, and then of `values` numbers."""
        rows, width = self.rows(), len(counts) + values
        table = np.empty((len(rows), width))
        for row, (line, words) in enumerate(rows):
            try:
                if len(words) != width:
                    raise ValueError
                table[row] = words
            except ValueError:
                raise self.error(line, f"expected {width} numbers, found {' '.join(words)[:60]!r}") from None
        for row in np.flatnonzero(~np.isfinite(table).all(axis=1))[:1]:
            raise self.error(rows[row][0], "a number is not finite")
        for column, (name, count) in zip(table.T, counts.items(), strict=False):
            for row in np.flatnonzero((column < 0) | (column >= count) | (column % 1 != 0))[:1]:
                raise self.error(rows[row][0], f"there is no {name} {column[row]:g}: they run from 0 to {count - 1}")
        index = tuple(table[:, : len(counts)].T.astype(np.int64))
        first = np.unique(np.ravel_multi_index(index, tuple(counts.values())), return_index=True)[1]
        for row in np.setdiff1d(np.arange(len(rows)), first)[:1]:
            raise self.error(rows[row][0], f"this {' and '.join(counts)} was given before")
        return index, table[:, len(counts) :]

    def by_block(self, name: str, blocks: int, values: int) -> Floats:
        (block,), table = self.table({"block": blocks}, values)
        if len(block) != blocks:
            raise InputError(f"{self.path}: {name} has {len(block)} rows for {blocks} blocks. Give each block one.")
        return table[np.argsort(block)]


def read_instance(path: Path) -> Instance:
    sections = _sections(path)

    def section(name: str) -> _Section:
        if name not in sections:
            raise InputError(f"{path}: there is no {name}. Give a whole MineLib .cpit or .pcpsp file.")
        return sections[name]

    def number(name: str, pattern: str = r"[1-9]\d{0,8}") -> float:
        text = section(name).text.strip()
        if not re.fullmatch(pattern, text):
            raise section(name).error(section(name).first_line, f"{name} cannot be {text[:40]!r}")
        return float(text)

    kind = section("TYPE").text.strip().upper()
    if kind not in ("CPIT", "PCPSP"):
        raise InputError(f"{path}: type {kind[:20]!r} has no periods to schedule. Give the .cpit or .pcpsp file.")
    if "NGENERAL_SIDE_CONSTRAINTS" in sections and number("NGENERAL_SIDE_CONSTRAINTS", r"\d+"):
        raise InputError(f"{path}: general side constraints are not supported. State them as resource constraints.")
    section("EOF")
    blocks, periods = int(number("NBLOCKS")), int(number("NPERIODS"))
    resources = int(number("NRESOURCE_SIDE_CONSTRAINTS"))
    destinations = int(number("NDESTINATIONS")) if kind == "PCPSP" else 1

    value = section("OBJECTIVE_FUNCTION").by_block("OBJECTIVE_FUNCTION", blocks, destinations)
    forbidden = value < _FORBIDDEN_BELOW
    value[forbidden & ~forbidden.all(axis=1, keepdims=True)] = -np.inf

    counts = {"block": blocks, **({"destination": destinations} if kind == "PCPSP" else {}), "resource": resources}
    index, amounts = section("RESOURCE_CONSTRAINT_COEFFICIENTS").table(counts, 1)
    use = np.zeros(tuple(counts.values()))
    use[index] = amounts[:, 0]
    return Instance(
        read_precedence(path.with_suffix(".prec"), blocks),
        number("DISCOUNT_RATE", r"(\d+\.?\d*|\.\d+)([eE]-?\d+)?"),
        value,
        use.reshape(blocks, destinations, resources),
        *_limits(section("RESOURCE_CONSTRAINT_LIMITS"), periods, resources),
        _cells(path.with_suffix(".blocks"), blocks),
    )


def read_precedence(path: Path, blocks: int | None = None) -> Precedence:
    """Each line holds a block, a count, and that many blocks that must be mined first."""
    section = _Section(path, 1, _text(path))
    above: dict[int, list[int]] = {}
    rows = section.rows()
    blocks = blocks or len(rows)
    for line, words in rows:
        try:
            block, count, *others = map(int, words)
        except ValueError:
            raise section.error(line, "expected a block, a count and that many blocks") from None
        if count != len(others):
            raise section.error(line, f"the count is {count}, but {len(others)} blocks follow")
        if min([block, *others]) < 0 or max([block, *others]) >= blocks:
            raise section.error(line, f"a block is not among the {blocks}, which count from 0 and each need a line")
        if block in above:
            raise section.error(line, f"block {block} was given before")
        above[block] = sorted(set(others) - {block})
    if len(above) != blocks:
        raise InputError(f"{path}: it has {len(above)} lines for {blocks} blocks. Give each block one, even if empty.")
    below = np.repeat(np.array(list(above), np.int32), [len(others) for others in above.values()])
    precedence = Precedence(blocks, below, np.array([b for others in above.values() for b in others], np.int32))
    for block in np.flatnonzero(precedence.depth() < 0)[:1]:
        raise InputError(f"{path}: the blocks above block {block} form a loop, so none can go first. Break the loop.")
    return precedence


def _text(path: Path) -> str:
    try:
        return re.sub(r"%.*", "", path.read_text(encoding="utf-8-sig", errors="replace"))
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. A MineLib instance needs its .cpit or .pcpsp file, and its .prec beside it."
        ) from None


def _sections(path: Path) -> dict[str, _Section]:
    text = _text(path)
    keywords = list(_KEYWORD.finditer(text))
    ends = [keyword.start() for keyword in keywords[1:]] + [len(text)]
    return {
        keyword[1].upper().replace(" ", "_"): _Section(
            path, text.count("\n", 0, keyword.start()) + 1, (keyword[2] or "") + text[keyword.end() : end]
        )
        for keyword, end in zip(keywords, ends, strict=False)
    }


def _limits(section: _Section, periods: int, resources: int) -> tuple[Floats, Floats]:
    lower, upper = np.full((periods, resources), -np.inf), np.full((periods, resources), np.inf)
    for line, words in section.rows():
        try:
            resource, period, *amounts = int(words[0]), int(words[1]), *map(float, words[3:])
            sides = {"L": [upper], "G": [lower], "I": [lower, upper]}[words[2].upper()]
            if not (0 <= resource < resources and 0 <= period < periods) or np.isnan(amounts).any():
                raise ValueError
            for side, amount in zip(sides, amounts, strict=True):
                side[period, resource] = amount
        except (ValueError, KeyError, IndexError):
            cause = f"expected a resource below {resources}, a period below {periods}, and L n, G n or I n n"
            raise section.error(line, cause) from None
        if lower[period, resource] > upper[period, resource]:
            raise section.error(line, "the lower limit is above the upper")
    return lower, upper


def _cells(path: Path, blocks: int) -> Floats | None:
    if not path.is_file():
        return None
    leading = "\n".join(" ".join(line.split()[:4]) for line in _text(path).split("\n"))
    return _Section(path, 1, leading).by_block("it", blocks, 3)
