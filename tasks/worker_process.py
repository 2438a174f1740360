"""Run the steps of deposits when their tasks ask. Started by `worker.py`, and does not import Prefect."""

import os
import pickle
import queue
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from orecut.checks.suites import prepare, validate_with_suite
from orecut.errors import OrecutError
from orecut.planning.steps import Steps, plan_deposit
from orecut.store.reading import StoredRun, read_manifest
from orecut.tasks.deposit_request import StepError, is_transient


def main(scratch: str) -> None:
    tempfile.tempdir = scratch  # so that what DuckDB spills is removed even if this process is killed
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a library prints must not mix with the replies
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def read_requests() -> None:
        with suppress(EOFError):  # the pipe closes however the parent ends, a kill included
            while True:
                requests.put(pickle.load(source))
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    def send(reply: object) -> None:
        sink.write(pickle.dumps(reply))
        sink.flush()

    def on_request(name: str, step: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any, **options: Any) -> Any:
            send([name])
            while requests.get():
                try:
                    result = step(*arguments, **options)
                except Exception as error:
                    failure = error
                    send(StepError(str(error), is_transient(error)))
                else:
                    send(None)
                    requests.get()
                    return result
            raise failure

        return run

    threading.Thread(target=read_requests, daemon=True).start()
    prepare()
    steps = Steps(**{name: on_request(name, step) for name, step in vars(Steps()).items()})
    while request := requests.get():
        previous = None
        with suppress(OrecutError):
            if request.previous and (manifest := read_manifest(request.previous)):
                previous = StoredRun(request.previous, manifest, manifest["sequence"]).plan(request.job.name)
        send(plan_deposit(request.job, validate_with_suite, steps, request.cache, previous, send))


if __name__ == "__main__":
    main(*sys.argv[1:])
