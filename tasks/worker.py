"""The processes that plan deposits, one deposit at a time.

A deposit's steps share a DuckDB connection, so they stay in one process while their Prefect tasks run in the flow's.
A process pool would not do: it fails all its work when one process is killed, and cannot stop one that hangs.
"""

import os
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from orecut.errors import PlanError

# In its own process group, a child gets no Ctrl-C: its parent decides what that means.
OWN_GROUP: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}


class WorkerError(PlanError):
    """The worker process ended before it answered."""


class Worker:
    """One `worker_process`, which exchanges pickles through its standard input and output."""

    def __init__(self) -> None:
        self._scratch = tempfile.mkdtemp(prefix="orecut-worker-")
        command = [sys.executable, "-P", "-m", "orecut.tasks.worker_process", self._scratch]
        self.process: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **OWN_GROUP)
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._read_replies, daemon=True).start()

    def _read_replies(self) -> None:
        with self.process.stdout, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(self.process.stdout))
        self._replies.put(
            WorkerError(
                f"The process that was planning it ended with status {self.process.wait()}. If the machine ran out "
                "of memory, lower compute.workers or compute.memory_limit, and run again."
            )
        )

    def call(self, request: object, progress: Callable[[str], None]) -> Any:
        """Send a request and return the reply. Text that arrives before it is progress."""
        with suppress(OSError):  # the reply reports a process that has ended
            self.process.stdin.write(pickle.dumps(request))
            self.process.stdin.flush()
        while isinstance(reply := self._replies.get(), str):
            progress(reply)
        if isinstance(reply, Exception):
            raise reply
        return reply

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()
        shutil.rmtree(self._scratch, ignore_errors=True)


class WorkerPool:
    """Workers are reused, because their imports take seconds."""

    def __init__(self) -> None:
        self.idle: list[Worker] = []
        self.busy: set[Worker] = set()
        self._lock = threading.Lock()

    def start(self, count: int) -> None:
        """Start workers early, without waiting for their imports."""
        with self._lock:
            self.idle += [Worker() for _ in range(count - len(self.idle))]

    @contextmanager
    def borrow(self) -> Iterator[Worker]:
        with self._lock:
            worker = self.idle.pop() if self.idle else Worker()
            self.busy.add(worker)
        try:
            yield worker
        except BaseException:
            worker.stop()
            raise
        else:
            self.idle.append(worker)
        finally:
            self.busy.discard(worker)

    def stop(self) -> None:
        with self._lock:
            workers, self.idle = [*self.idle, *self.busy], []
        for worker in workers:
            worker.stop()


POOL = WorkerPool()


def worker_count(configured: int | None, deposits: int) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(configured or cores, deposits)
