"""Writing that survives a kill or a power cut, and the lock that lets one process write at a time."""

import errno
import os
import re
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from orecut.errors import StoreError

if TYPE_CHECKING:
    import pyarrow as pa

_LOCK_WAIT_SECONDS = 3600
_BUSY_WAITS = (0.1, 0.3, 1, 3)


def sync(path: Path) -> None:
    """Put a file, or a folder's entries, on the disk. Some systems cannot sync a folder."""
    if not path.is_dir():
        with path.open("rb+") as file:
            os.fsync(file.fileno())
        return
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def move(source: Path, target: Path) -> None:
    """Rename in one step. Windows refuses while a reader or a virus scanner holds the file, so wait a little."""
    for wait in _BUSY_WAITS if os.name == "nt" else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(wait)
    source.replace(target)
    sync(target.parent)


def write_file(path: Path, content: bytes) -> None:
    path.write_bytes(content)
    sync(path)


def write_table(table: "pa.Table", path: Path) -> None:
    """The same rows always give the same bytes."""
    import pyarrow.parquet as pq

    # Opened here, as pyarrow would take some folder names for URLs. Snappy is the codec that every dashboard reads.
    with path.open("wb") as file:
        pq.write_table(table.combine_chunks(), file, compression="snappy")
    sync(path)


def replace_file(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.draft")
    try:
        write_file(draft, content)
        move(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def workspace(out: Path) -> Path:
    """Where things are built before they are renamed into place. Only the lock's holder uses it."""
    return out / ".staging"


def disk_is_full(error: BaseException | None) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _scheme(path: Path | str | None) -> str | None:
    """A path made from a URL has lost one of its slashes. Only the scheme is shown, as a password may follow."""
    url = re.match(r"([A-Za-z][A-Za-z0-9+.-]+):[/\\]", str(path))
    return url[1] if url else None


def refuse_url(path: Path | str | None) -> None:
    """For a place to write to, which would otherwise become a local folder named `s3:`."""
    if scheme := _scheme(path):
        raise StoreError(f"This is written to a local path, not a URL ({scheme}://). Name one, and then copy it there.")


def require_local(out: Path) -> None:
    if scheme := _scheme(out):
        raise StoreError(
            f"--out must be a local folder, not a URL ({scheme}://). To copy the plans to a bucket or database, "
            'add it to the configuration under [publish], such as lake.to = "s3://mine/plans".'
        )


def require_writable(out: Path) -> None:
    """Check before planning starts, without creating the folder."""
    require_local(out)
    nearest = next(folder for folder in (out, *out.absolute().parents) if os.path.lexists(folder))
    if not os.path.isdir(nearest):  # noqa: PTH112 (never raises)
        raise StoreError(f"{nearest}: is not a folder. Name another with --out.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise StoreError(f"{nearest}: may not be written. Check its permissions, or name another folder with --out.")


@contextmanager
def locked(out: Path, name: str) -> Iterator[None]:
    """Hold one of the folder's locks. The system frees the lock of a killed process."""
    from filelock import FileLock, Timeout

    try:
        out.mkdir(parents=True, exist_ok=True)
        with FileLock(out / name, timeout=_LOCK_WAIT_SECONDS):
            yield
    except Timeout:
        raise StoreError(f"{out}: another orecut has been writing here for an hour. End it, and run again.") from None
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        fix = "Free some space (see `orecut prune`)" if disk_is_full(error) else "Check the folder and its permissions"
        raise StoreError(
            f"{error.filename or out}: cannot write ({cause}). {fix}, then run again. Published runs are unchanged."
        ) from error


@contextmanager
def writing(out: Path) -> Iterator[None]:
    """Be the only writer, and remove the partial files of one that was killed."""
    with locked(out, ".lock"):
        shutil.rmtree(workspace(out), ignore_errors=True)
        workspace(out).mkdir(exist_ok=True)
        try:
            yield
        finally:
            shutil.rmtree(workspace(out), ignore_errors=True)
