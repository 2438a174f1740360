"""Run Prefect's command line until the parent process ends, however it ends.

Started by `server.py` as: python -m orecut.flows.server_process TEMPORARY_FOLDER_OR_NOTHING server start ...
"""

import gc
import os
import runpy
import shutil
import signal
import sys
import threading
import time

_SHUTDOWN_SECONDS = 60


def _exit_with_parent(pipe: int, temporary: str) -> None:
    os.read(pipe, 1)
    if temporary:
        shutil.rmtree(temporary, ignore_errors=True)
    else:
        signal.raise_signal(signal.SIGTERM)  # the server first completes a migration, and closes its database
        time.sleep(_SHUTDOWN_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    gc.set_threshold(200_000)  # by default, a fifth of the start is garbage collection
    parent = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # on Windows, a pending read of standard input blocks imports
    threading.Thread(target=_exit_with_parent, args=(parent, sys.argv.pop(1)), daemon=True).start()
    runpy.run_module("prefect", run_name="__main__")
