"""A bucket as a target: each run's files, its manifest last, and then `current.json`. Nothing is ever deleted."""

import json
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

import fsspec

from orecut.errors import StoreError
from orecut.store.reading import FORMAT_VERSION, MANIFEST, StoredRun
from orecut.store.targets.snapshot import Snapshot

POINTER = "current.json"
_S3_CLIENT = {"connect_timeout": 10, "read_timeout": 60, "retries": {"mode": "standard", "total_max_attempts": 2}}


def _open(location: str) -> tuple[Any, str]:
    scheme, _, path = location.partition("://")
    options: dict[str, Any] = {"use_listings_cache": False, "skip_instance_cache": True}
    is_s3 = scheme in ("s3", "s3a")
    if is_s3:
        options["config_kwargs"] = _S3_CLIENT | fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
        user, at, bucket = path.partition("@")
        key, colon, secret = user.partition(":")
        if at and "/" not in key:
            location = f"{scheme}://{bucket}"
            options |= {"key": unquote(key), "secret": unquote(secret)} if colon else {}
    try:
        filesystem, root = fsspec.url_to_fs(location, **options)
    except ImportError as error:
        raise StoreError("S3 needs orecut's extra `s3`: pip install 'orecut[s3]'" if is_s3 else str(error)) from None
    if is_s3:
        filesystem.retries = 2  # its own attempts multiply the client's
    return filesystem, root.rstrip("/")


def _write(filesystem: Any, path: str, content: bytes) -> None:
    """An object appears whole. On a file system with real folders, a rename does that."""
    if filesystem.async_impl:
        filesystem.pipe_file(path, content)
        return
    filesystem.makedirs(path.rpartition("/")[0], exist_ok=True)
    filesystem.pipe_file(f"{path}.draft", content)
    filesystem.mv(f"{path}.draft", path)


def _pointer(snapshot: Snapshot, runs: list[StoredRun]) -> bytes:
    deposits = [each.row() | {"folder": each.plan and f"runs/{each.plan.run_id}"} for each in snapshot.statuses]
    contents = {
        "format_version": FORMAT_VERSION,
        "deposits": deposits,
        "run_deposits": [row for run in runs for row in snapshot.run_deposits(run)],
        "reviews": snapshot.review_rows(),
    }
    return json.dumps(contents, indent=1, default=str).encode()


def _require_same_folder(filesystem: Any, root: str, snapshot: Snapshot) -> None:
    try:
        pointer = json.loads(filesystem.cat_file(f"{root}/{POINTER}"))
        runs = [row["run_id"] for row in pointer["run_deposits"]]
        reviews = [(row["action"], row["run_id"], row["reviewed_at"]) for row in pointer["reviews"]]
    except FileNotFoundError:
        return
    except (ValueError, KeyError, TypeError):
        raise StoreError(
            f"It has a {POINTER} that orecut did not write. To replace it, run `orecut publish CONFIG --replace`"
        ) from None
    snapshot.require_all_of(runs, reviews)


def publish(location: str, snapshot: Snapshot) -> list[StoredRun]:
    filesystem, root = _open(location)
    if not snapshot.replace:
        _require_same_folder(filesystem, root, snapshot)
    sizes: dict[str, int] = {}
    with suppress(FileNotFoundError):
        sizes = {path: each["size"] for path, each in filesystem.find(f"{root}/runs", detail=True).items()}
    damaged = []
    for run in snapshot.runs:
        folder, manifest = f"{root}/runs/{run.run_id}", (run.folder / MANIFEST).read_bytes()
        finished = f"{folder}/{MANIFEST}" in sizes and filesystem.cat_file(f"{folder}/{MANIFEST}") == manifest
        local = {name: path.stat().st_size for name in run.files if (path := run.folder / name).is_file()}
        missing = [name for name, size in local.items() if not finished or sizes.get(f"{folder}/{name}") != size]
        if finished and not missing:
            continue
        if not run.tables_are_sound():
            damaged += [] if finished else [run]
            continue
        for name in missing:
            _write(filesystem, f"{folder}/{name}", (run.folder / name).read_bytes())
        _write(filesystem, f"{folder}/{MANIFEST}", manifest)
    _write(filesystem, f"{root}/{POINTER}", _pointer(snapshot, [run for run in snapshot.runs if run not in damaged]))
    return damaged
