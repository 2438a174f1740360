"""The processes that plan deposits, one deposit at a time.

A deposit's steps share a DuckDB connection, so they stay in one process while their Prefect tasks run in the flow's.
A process pool would not do: it fails all its work when one process is killed, and cannot stop one that hangs.
"""

import atexit
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import psutil

from orecut.errors import PlanError
from orecut.planning.processes import core_count

# In its own process group, a child gets no Ctrl-C: its parent decides what that means.
OWN_GROUP: dict[str, Any] = {"start_new_session": True}
if sys.platform == "win32":
    OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
POLL_SECONDS = 0.2  # waits are short, because on Windows Ctrl-C does not interrupt them
_KILL_SECONDS = 5


class WorkerError(PlanError):
    """The worker process ended, or ran out of time, before it answered."""


def kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


class Worker:
    """One `worker_process`, which exchanges pickles through its standard input and output."""

    def __init__(self) -> None:
        self._scratch = tempfile.mkdtemp(prefix="orecut-worker-")
        command = [sys.executable, "-P", "-m", "orecut.tasks.worker_process", self._scratch]
        self.process: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **OWN_GROUP)
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._read_replies, daemon=True).start()

    def _read_replies(self) -> None:
        try:
            with self.process.stdout, suppress(EOFError, pickle.UnpicklingError):
                while True:
                    self._replies.put(pickle.load(self.process.stdout))
            raise WorkerError(
                f"The process that was planning it ended with status {self.process.wait()}. If the machine ran out "
                "of memory, lower compute.workers or compute.memory_limit, and run again."
            )
        except Exception as error:
            self._replies.put(error)

    def call(self, request: object, progress: Callable[[str], None], keep_waiting: Callable[[], None]) -> Any:
        """Send a request and return the reply. `keep_waiting` is called often, and raises to give up."""
        with suppress(OSError):  # the reply reports a process that has ended
            self.process.stdin.write(pickle.dumps(request))
            self.process.stdin.flush()
        while True:
            keep_waiting()
            try:
                reply = self._replies.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if isinstance(reply, Exception):
                raise reply
            if not isinstance(reply, str):
                return reply
            progress(reply)

    def stop(self) -> None:
        if self.process.poll() is None:
            kill_descendants(self.process.pid)
            self.process.kill()
        with suppress(subprocess.TimeoutExpired):  # a process stuck on a network share may not end at once
            self.process.wait(_KILL_SECONDS)
        with suppress(OSError):
            self.process.stdin.close()
        shutil.rmtree(self._scratch, ignore_errors=True)


# Workers are reused, because their imports take seconds.
IDLE: queue.SimpleQueue[Worker] = queue.SimpleQueue()


def start_workers(count: int) -> None:
    """Start workers early, without waiting for their imports."""
    for _ in range(count - IDLE.qsize()):
        IDLE.put(Worker())


def take_worker() -> Worker:
    """An idle worker, or a new one. Put it back in `IDLE`, or stop it."""
    with suppress(queue.Empty):
        while (worker := IDLE.get_nowait()).process.poll() is not None:
            worker.stop()
        return worker
    return Worker()


@atexit.register
def stop_idle_workers() -> None:
    with suppress(queue.Empty):
        while True:
            IDLE.get_nowait().stop()


def worker_count(configured: int | None, deposits: int) -> int:
    return min(configured or core_count(), deposits)
