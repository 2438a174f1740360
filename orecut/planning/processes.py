"""One function applied to many arguments in other processes.

`multiprocessing` would run the user's script again in each of them, so these are plain subprocesses on pipes.
"""

import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import TypeVar

Argument = TypeVar("Argument")
Result = TypeVar("Result")


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start() -> "subprocess.Popen[bytes]":
    # Each process has one core, on which further BLAS threads would only spin.
    env = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__], env=env, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
    )


def map_in_processes(
    function: Callable[[Argument], Result], arguments: Iterable[Argument], count: int
) -> Generator[Result, None, None]:
    """As `map`. A call that fails in a process is repeated in this one, which then raises its error."""
    processes: list[subprocess.Popen[bytes]] = []
    idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
    waiting: deque[tuple[Argument, Future[Result]]] = deque()

    def call(argument: Argument) -> Result:
        request, process = pickle.dumps((function, argument)), idle.get()
        assert process.stdin and process.stdout
        try:
            process.stdin.write(request)
            process.stdin.flush()
            result: Result = pickle.load(process.stdout)
            return result
        finally:
            idle.put(process)

    def oldest() -> Result:
        argument, future = waiting.popleft()
        return function(argument) if future.exception() else future.result()

    with ThreadPoolExecutor(count) as threads:
        try:
            with suppress(OSError):
                while len(processes) < count:
                    processes.append(_start())
                    idle.put(processes[-1])
            if not processes:
                yield from map(function, arguments)
                return
            for argument in arguments:
                waiting.append((argument, threads.submit(call, argument)))
                if len(waiting) > 4 * count:
                    yield oldest()
            while waiting:
                yield oldest()
        finally:
            for process in processes:
                process.kill()
            threads.shutdown(cancel_futures=True)
            for process in processes:
                with suppress(OSError), process:
                    process.wait()


def _serve() -> None:
    """Answer until the input closes. Any error ends the process."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing printed can reach the pipe
    while True:
        function, argument = pickle.load(sys.stdin.buffer)
        answers.write(pickle.dumps(function(argument)))
        answers.flush()


if __name__ == "__main__":
    _serve()
