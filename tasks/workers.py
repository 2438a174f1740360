"""Local processes that plan deposits side by side.

Prefect's own pool fails every deposit when one process is killed, as for lack of memory, and imports everything again
in each process. These are forked from one warm process, are replaced one by one, and end when the flow's process does.
"""

from __future__ import annotations

import multiprocessing
import os
import queue
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any

from orecut.errors import PlanError

if TYPE_CHECKING:
    from orecut.planning.steps import Outcome
    from orecut.tasks.deposit_request import DepositRequest

_GOODBYE_SECONDS = 20


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def warm_up() -> Any:
    """Begin the workers' slow imports, without waiting for them. Gives the way to start a worker."""
    # Forking is unsafe once macOS's system libraries are loaded, and Windows has none.
    if sys.platform == "linux":
        from multiprocessing import forkserver, resource_tracker

        forkserver.set_forkserver_preload(["orecut.tasks.preload"])
        with suppress(OSError):  # such as a TMPDIR too long for a socket's name
            resource_tracker.ensure_running()  # first, as it resets the mask
            # The child inherits the mask, and so prints no traceback for a Ctrl-C during its imports.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            try:
                forkserver.ensure_running()
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            return multiprocessing.get_context("forkserver")
    return multiprocessing.get_context("spawn")


def _end_with_parent(scratch: str) -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(1)


def _work(pipe: Connection, scratch: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the flow decides what Ctrl-C means
    tempfile.tempdir = scratch  # so that what DuckDB spills is removed even if this process is killed
    threading.Thread(target=_end_with_parent, args=(scratch,), daemon=True).start()

    import cloudpickle
    from prefect.context import hydrated_context

    from orecut.tasks.deposit import run_chain

    with suppress(EOFError, ConnectionError):
        while True:
            order, context = cloudpickle.loads(pipe.recv_bytes())
            with hydrated_context(context):
                outcome = run_chain(order, pipe.send)
            pipe.send(outcome)


class _Worker:
    def __init__(self, context: Any) -> None:
        self.scratch = tempfile.mkdtemp(prefix="orecut-worker-")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_work, args=(theirs, self.scratch))
        self.process.start()
        theirs.close()


class Workers:
    """As many processes as there are threads calling `run` at once."""

    def __init__(self, progress: Callable[[str], None]) -> None:
        self._progress = progress
        self._context = warm_up()
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
        self._started: list[_Worker] = []
        self._lock = threading.Lock()
        self._closed = False

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        with self._lock:
            self._closed = True
        for worker in self._started:
            if error_type:
                worker.process.kill()
            else:
                worker.pipe.close()
        for worker in self._started:
            worker.process.join(_GOODBYE_SECONDS)  # while it sends Prefect the last of its tasks' history
            worker.process.kill()
            shutil.rmtree(worker.scratch, ignore_errors=True)

    def _take(self) -> _Worker:
        with self._lock:
            if self._closed:
                raise PlanError("The run was stopped.")
            if self._idle.empty():
                self._started.append(_Worker(self._context))
                return self._started[-1]
            return self._idle.get()

    def run(self, order: DepositRequest) -> Outcome:
        import cloudpickle
        from prefect.context import serialize_context

        context = serialize_context()
        context["task_run_context"]["parameters"] = {}  # they include this pool, which cannot travel
        worker = self._take()
        try:
            worker.pipe.send_bytes(cloudpickle.dumps((order, context)))
            while isinstance(message := worker.pipe.recv(), str):
                self._progress(message)
        except (EOFError, ConnectionError):
            worker.process.join(_GOODBYE_SECONDS)
            raise PlanError(
                f"The process that was planning it ended with status {worker.process.exitcode}. If the machine ran out "
                "of memory, lower compute.workers or compute.memory_limit, and run again."
            ) from None
        self._idle.put(worker)
        outcome: Outcome = message
        return outcome
