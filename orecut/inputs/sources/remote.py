"""Files at any URL that fsspec knows: listing a folder, and downloading."""

import errno
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from orecut.config.paths import target_of
from orecut.errors import InputError
from orecut.inputs.cache import Cache
from orecut.inputs.sources.retries import reason, with_retries

_Result = TypeVar("_Result")
_MISSING = "There is no such file or bucket: check the path."
_DENIED = "Check the credentials, which come from the environment or the usual files, and their permissions."
_RETRIED_STATUSES = (408, 425, 429)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__


def _remedy(error: Exception) -> str | None:
    """Over HTTP, fsspec may report any failure as a missing file, with the true error as its cause."""
    for each in _causes(error):
        if isinstance(status := getattr(each, "status", None), int):
            if status >= 500 or status in _RETRIED_STATUSES:
                return None
            return _DENIED if status in (401, 403) else _MISSING
        if isinstance(each, ConnectionError | TimeoutError):
            return None
    # botocore's classes are named here because it is optional.
    if isinstance(error, PermissionError) or type(error).__name__ in ("NoCredentialsError", "PartialCredentialsError"):
        return _DENIED
    if isinstance(error, FileNotFoundError | NotADirectoryError | IsADirectoryError):
        return _MISSING
    if getattr(error, "errno", None) == errno.ENOSPC:
        return "Set compute.spill_directory to a disk that has room."
    invalid = isinstance(error, ValueError | TypeError) or getattr(error, "errno", None) == errno.EINVAL
    return "Check the URL." if invalid or type(error).__name__ == "ParamValidationError" else None


def _using(url: str, work: Callable[[Any, str], _Result]) -> _Result:
    """Calls `work` with a new file system, which remembers no earlier listing, and the path within it."""
    import fsspec

    schemes = [part.partition("://")[0] for part in url.split("::")]
    if schemes[-1] not in fsspec.available_protocols():
        raise InputError(
            f"{url}: orecut cannot read {schemes[-1]}:// addresses. It reads files from s3://, https:// and fsspec's "
            "other protocols, and tables from PostgreSQL, DuckDB and SQLite. Export to one of them."
        )

    def attempt() -> _Result:
        try:
            return work(*fsspec.core.url_to_fs(target_of(url), skip_instance_cache=True))
        except ImportError as error:
            s3 = schemes[-1] in ("s3", "s3a")
            remedy = "Install the extra `s3`: pip install 'orecut[s3]'" if s3 else reason(error, url)
            raise InputError(f"{url}: needs a missing library. {remedy}") from None

    return with_retries(attempt, url, _remedy)


def _unless_missing(work: Callable[[], _Result], otherwise: _Result) -> _Result:
    try:
        return work()
    except OSError as error:
        if _remedy(error) is not _MISSING:
            raise
        return otherwise


def names_in(url: str) -> list[str]:
    listed: list[str] = _using(url, lambda system, path: _unless_missing(lambda: system.ls(path, detail=False), []))
    return [name.rstrip("/").rpartition("/")[2] for name in listed]


def exists(url: str) -> bool:
    # `exists` itself would answer no when the server is down.
    return _using(url, lambda system, path: _unless_missing(lambda: system.info(path)["type"] == "file", False))


def _etag(system: Any, path: str, url: str) -> str:
    """An object store's ETag changes with the content. A web server's may be only the size and the second."""
    if "http" in system.protocol:
        return ""
    system.invalidate_cache()
    details = system.info(path)
    if details["type"] == "directory":
        raise InputError(f"{url}: is a folder, not a file. Give the path of the table itself.")
    return str(details.get("ETag") or details.get("etag") or "")


def download(url: str, copy: Path, cache: Path | None) -> tuple[Path, str]:
    """The file, at `copy` or in the cache, and its SHA-256 if that is known by now."""

    def work(system: Any, path: str) -> tuple[Path, str]:
        etag = _etag(system, path, url)
        entry = Cache(cache, url).entry(etag) if cache and etag else None
        if entry and (digest := (entry.get("download") or b"").decode()) and entry.has_rows(digest):
            return entry.rows, digest
        system.get_file(path, str(copy))
        if etag and _etag(system, path, url) != etag:
            raise ConnectionError("it was replaced during the download")
        digest = entry.put_file(copy) if entry else ""
        if entry and digest:
            entry.put("download", digest.encode())
        return copy, digest

    return _using(url, work)
