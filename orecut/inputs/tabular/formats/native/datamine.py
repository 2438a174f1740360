"""Datamine's .dm, in single or extended precision, by the public description at vmine.net/vmine/dmformat.asp.

A file is pages of 512 words, of which 508 are used. A word holds a number or four characters. The first page defines
the fields, and the others hold whole records.
"""

import io
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from orecut.config.encoding import decode_western
from orecut.errors import InputError
from orecut.inputs.database import Database
from orecut.inputs.tabular.formats.base import Request, TableFile
from orecut.inputs.tabular.formats.kinds import FROM_STUDIO
from orecut.inputs.tabular.formats.parquet import open_parquet

_PAGE_WORDS, _USED_WORDS = 512, 508
_COUNTS, _FIELDS = 25, 28  # where the first page's counts and definitions start
_FIELD_WORDS = 7
_MAX_FIELDS = (_USED_WORDS - _FIELDS) // _FIELD_WORDS
_PAGES_AT_ONCE = 5000


@dataclass
class _Field:
    name: str
    is_text: bool
    # For each of its words: the place in a record, from 1; or 0 and the value that every record has.
    words: list[tuple[int, np.ndarray]] = field(default_factory=list)


def _characters(words: np.ndarray) -> np.ndarray:
    """The first four bytes of each word."""
    return np.ascontiguousarray(words).view(np.uint8).reshape(len(words), words.itemsize)[:, :4]


def _definition(first_page: bytes, word: np.dtype) -> tuple[list[_Field], int, int] | None:
    """The fields, the last page and the records on it; or None if the file is not of this precision and byte order."""
    if len(first_page) < _PAGE_WORDS * word.itemsize:
        return None
    page = np.frombuffer(first_page, word, _PAGE_WORDS)
    count, last_page, last_records = counts = page[_COUNTS:_FIELDS].tolist()
    if not all(each.is_integer() and each >= 0 for each in counts) or not 0 < count <= _MAX_FIELDS or not last_page:
        return None
    fields: list[_Field] = []
    for words in page[_FIELDS:][: int(count) * _FIELD_WORDS].reshape(-1, _FIELD_WORDS):
        kind, (place, part) = _characters(words[2:3])[0, 0], words[3:5].tolist()
        if chr(kind) not in "AN" or not (place.is_integer() and 0 <= place <= _USED_WORDS):
            return None
        name = decode_western(_characters(words[:2]).tobytes()).strip("\0 ")
        if not (chr(kind) == "A" and part > 1 and fields and fields[-1].name == name):
            fields.append(_Field(name, chr(kind) == "A"))
        fields[-1].words.append((int(place), words[6:]))
    return fields, int(last_page), int(last_records)


def _column(definition: _Field, records: np.ndarray) -> pa.Array:
    words = [records[:, place - 1] if place else np.repeat(value, len(records)) for place, value in definition.words]
    if not definition.is_text:
        return pa.array(words[0].astype(records.dtype.newbyteorder("=")))
    joined = np.ascontiguousarray(np.hstack(list(map(_characters, words)))).view(f"S{4 * len(words)}").ravel()
    texts, index = np.unique(joined, return_inverse=True)
    return pa.array([decode_western(text).replace("\0", "").strip() for text in texts], pa.string()).take(index)


def open_datamine(database: Database, request: Request, file: io.BufferedReader) -> TableFile:
    first_page = file.read(8 * _PAGE_WORDS)
    for word in map(np.dtype, ("<f4", "<f8", ">f4", ">f8")):
        if found := _definition(first_page, word):
            break
    if not found or not (length := max(place for each in found[0] for place, _ in each.words)):
        raise InputError(
            f"{request.path}: is not a Datamine file of the kind that is publicly described, which has at most "
            f"{_MAX_FIELDS} fields. {FROM_STUDIO}."
        )
    fields, last_page, last_records = found
    page_bytes, to_a_page = _PAGE_WORDS * word.itemsize, _USED_WORDS // length
    left = max((last_page - 2) * to_a_page + last_records, 0)
    if (
        last_records > to_a_page
        or file.seek(0, io.SEEK_END) < (last_page - 1) * page_bytes + last_records * length * word.itemsize
    ):
        raise InputError(f"{request.path}: is a Datamine file that lacks some of its {left:,} records. Copy it again.")
    file.seek(page_bytes)
    copy, empty = database.new_path("datamine.parquet"), np.empty((0, length), word)
    schema = pa.schema([(each.name, _column(each, empty).type) for each in fields])
    with pq.ParquetWriter(copy, schema, compression="lz4") as writer:
        while left and (data := file.read(_PAGES_AT_ONCE * page_bytes)):
            pages = np.frombuffer(data + bytes(-len(data) % page_bytes), word).reshape(-1, _PAGE_WORDS)
            records = pages[:, : to_a_page * length].reshape(-1, length)[:left]
            writer.write_batch(pa.record_batch([_column(each, records) for each in fields], schema))
            left -= len(records)
    return open_parquet(database, request, copy, "Datamine file")
