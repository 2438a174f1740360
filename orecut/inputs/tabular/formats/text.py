"""A file's bytes as UTF-8 text with plain line ends, hashed as they are read."""

import codecs
import gzip
import hashlib
import io
import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from orecut.config.encoding import decode_western, wide_encoding
from orecut.config.limits import MAX_LINE_BYTES, MAX_PACKING_RATIO, MAX_TEXT_BYTES
from orecut.errors import InputError

_CHUNK = 1 << 20  # fits the processor's cache
_ALWAYS_UNPACKED = 64 << 20


def stamp(path: Path) -> tuple[int, ...]:
    """Changes when the file is written or replaced."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def require_unchanged(path: Path, shown: str, before: tuple[int, ...]) -> None:
    if not path.exists() or stamp(path) != before:
        raise InputError(f"{shown}: changed while it was being read. Run again once the export has finished.")


@contextmanager
def opened(path: Path, shown: str) -> Iterator[io.BufferedReader]:
    """The file, which must be an ordinary one and stay as it is until the block ends."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{shown}: is a folder or a device, not a file. Give the path of the table itself.")
        before, file = stamp(path), path.open("rb")
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{shown}: there is no such file (looked for {os.path.normpath(path)}). "
            "Check the path, which is relative to the configuration."
        ) from None
    except OSError as error:
        raise InputError(f"{shown}: cannot be opened ({error.strerror}). Check its path and permissions.") from error
    with file:
        yield file
    require_unchanged(path, shown, before)


def file_hash(path: Path, shown: str) -> str:
    with opened(path, shown) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Text:
    """Iterates over whole lines, a megabyte at a time. `encoding` is final once all has been read."""

    def __init__(self, file: io.BufferedReader, shown: str, key: str, encoding: str | None) -> None:
        self._file, self._shown, self._key, self._given = file, shown, key, encoding
        self.packed = file.peek(2).startswith(b"\x1f\x8b")
        self.encoding = "UTF-8"
        self.verbatim = not self.packed  # whether the lines so far are the file's own bytes

    def _bytes(self) -> Iterator[bytes]:
        limit = MAX_TEXT_BYTES
        stored = os.fstat(self._file.fileno()).st_size
        if self.packed:
            limit = min(limit, max(stored * MAX_PACKING_RATIO, _ALWAYS_UNPACKED))
        stream = gzip.GzipFile(fileobj=self._file) if self.packed else self._file
        size = 0
        try:
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                if max(size, stored) > limit:
                    raise InputError(
                        f"{self._shown}: holds more than the limit of {limit:,} bytes of text ({MAX_TEXT_BYTES:,} in "
                        f"all, and {MAX_PACKING_RATIO} times a packed file's size). Export less, or use Parquet."
                    )
                yield chunk
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"{self._shown}: is a damaged gzip file ({error}). Copy or pack it again.") from None

    def _recoded(self) -> Iterator[bytes]:
        """UTF-8 where the encoding is given or marked; otherwise the bytes as they are."""
        decoder = None
        try:
            for index, chunk in enumerate(self._bytes()):
                if index == 0:
                    # A byte-order mark is more reliable than a setting that several files may share.
                    marked = "UTF-8" if chunk.startswith(codecs.BOM_UTF8) else wide_encoding(chunk)
                    if name := marked or self._given:
                        self.encoding, decoder = name, codecs.getincrementaldecoder(name)()
                    if marked == "UTF-8":
                        self.encoding, decoder = "UTF-8 with a byte-order mark", None
                    self.verbatim &= decoder is None
                yield decoder.decode(chunk).encode() if decoder else chunk
            if decoder:
                yield decoder.decode(b"", final=True).encode()
        except UnicodeError:
            raise InputError(
                f"{self._shown}: is not whole {self.encoding} text. Save it as UTF-8 CSV, or set {self._key}.encoding."
            ) from None

    def _plain(self, lines: bytes) -> bytes:
        if b"\0" in lines:
            raise InputError(
                f"{self._shown}: holds binary data, and is in no format that orecut knows. "
                "Export it as CSV, Parquet, a workbook or OMF."
            )
        if b"\r" in lines:
            lines = lines.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if lines.isascii():
            return lines
        lines = lines.replace(codecs.BOM_UTF8, b"")
        try:
            lines.decode()
        except UnicodeDecodeError:
            self.encoding = "Windows-1252"
            return decode_western(lines).encode()
        return lines

    def __iter__(self) -> Iterator[bytes]:
        rest = b""
        for chunk in self._recoded():
            # A carriage return at the very end may be half of a line end.
            end = chunk.rfind(b"\n") + 1 or chunk.rstrip(b"\r").rfind(b"\r") + 1
            if end:
                lines = b"".join((rest, memoryview(chunk)[:end]))
                plain = self._plain(lines)
                self.verbatim &= plain == lines
                yield plain
                rest = b""
            rest += chunk[end:]
            if len(rest) > MAX_LINE_BYTES:
                self._plain(rest)
                raise line_too_long(self._shown)
        self.verbatim &= not rest
        if rest := rest.rstrip(b"\x1a\r"):
            yield self._plain(rest + b"\n")


def line_too_long(shown: str) -> InputError:
    return InputError(
        f"{shown}: has a line longer than the limit of {MAX_LINE_BYTES:,} bytes. Export it with one row to a line."
    )
