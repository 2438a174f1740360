"""Run the steps of deposits when their tasks ask. Started by `worker.py`, and does not import Prefect."""

import gc
import os
import pickle
import queue
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, BinaryIO

from orecut.checks.expectations.library import prepare
from orecut.checks.expectations.validator import validate_with_suite
from orecut.errors import OrecutError
from orecut.planning.steps import DepositPlanner
from orecut.store.identity import program_digest
from orecut.store.reading import StoredRun, read_manifest
from orecut.tasks.deposit_request import DepositRequest


def _read_requests(pipe: BinaryIO, requests: queue.SimpleQueue[Any], scratch: str) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):  # the pipe closes however the parent ends
        while True:
            requests.put(pickle.load(pipe))
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


def _planner(request: DepositRequest, progress: Callable[[str], None]) -> tuple[DepositPlanner, list[str]]:
    previous, notices = None, []
    try:
        if request.previous and (manifest := read_manifest(request.previous)):
            previous = StoredRun(request.previous, manifest, manifest["sequence"]).plan(request.job.name)
    except OrecutError as error:
        notices.append(f"Warning: {request.job.name} has no value bridge: {error}")
    return DepositPlanner(request.job, validate_with_suite, request.cache, previous, progress), notices


def main(scratch: str) -> None:
    """Answer "version" with the program's digest, and a step with the outcome so far. Text is progress."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a supervisor sends it to every process; the flow's decides
    gc.set_threshold(200_000)
    tempfile.tempdir = scratch  # so that what DuckDB spills is removed even if this process is killed
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    source, sink, sending = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # on Windows, a pending read of standard input blocks imports
    os.dup2(2, 1)  # what a library prints must not mix with the replies
    threading.Thread(target=_read_requests, args=(source, requests, scratch), daemon=True).start()

    def send(reply: object) -> None:
        with sending, suppress(OSError):  # the parent has ended
            sink.write(pickle.dumps(reply))
            sink.flush()

    prepare()
    while True:
        step, request = requests.get()
        if step == "version":
            send([program_digest()])
            continue
        if request:
            planner, notices = _planner(request, send)
        send(replace(planner.run(step), notices=notices))


if __name__ == "__main__":
    main(*sys.argv[1:])
