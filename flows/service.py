"""The flow served on a schedule, as a Prefect deployment."""

import asyncio
import os
import re
import signal
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from orecut.config.calendar import parse_as_of
from orecut.errors import ConfigError
from orecut.flows.request import Request, read_request, require_start
from orecut.flows.schedule import time_zone
from orecut.flows.server import Server, ServerError, free_port, prefect_server, prepare_environment

_DEFAULT_PORT = 4200
_POLL_SECONDS = 5


def _default_port() -> int:
    try:
        return free_port(_DEFAULT_PORT)
    except ServerError:
        return 0


def _schedule(cron: str, timezone: str) -> Any:
    from croniter import croniter
    from prefect.schedules import Cron

    try:
        schedule = Cron(cron, timezone=timezone)
    except ValueError:
        raise ConfigError(
            f"--cron {cron!r} is not a cron expression. It has five fields: '0 2 1 * *' is 02:00 on each month's 1st."
        ) from None
    try:
        croniter(cron).get_next()
    except ValueError:
        raise ConfigError(
            f"--cron {cron!r} never falls due. Check its day and month: the fields are minute, hour, day, month and "
            "weekday."
        ) from None
    return schedule


def _deployment(request: Request, schedule: Any) -> Any:
    from prefect.types.entrypoint import EntrypointType

    from orecut.flows.replan import replan

    config = request.portfolio.path.absolute()
    return replan.to_deployment(
        re.sub(r"[/%&<>]", "-", request.portfolio.name),  # which Prefect forbids in a name
        schedule=schedule,
        parameters={"config": str(config), "out": str(request.out), "timezone": schedule.timezone},
        description="Re-optimises the portfolio's cut-off grades. For a backfill, make a custom run with `as_of`.",
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


def _exit_with_server(server: Server, stopping: threading.Event) -> None:
    """A service without its server would look alive and never run. Ending lets a supervisor restart both."""
    assert server.process
    server.process.wait()
    if not stopping.is_set():
        os.kill(os.getpid(), signal.SIGTERM)


async def _serve(deployment: Any, announce: Callable[[], None]) -> None:
    from prefect.runner import Runner

    # Left unpaused, a month that falls while the service is down is run when it comes back.
    runner = Runner(name="orecut", query_seconds=_POLL_SECONDS, limit=1, pause_on_shutdown=False, webserver=False)
    await runner.aadd_deployment(deployment)
    announce()
    await runner.start()


def serve_portfolio(
    config: Path,
    out: Path,
    cron: str,
    timezone: str | None,
    port: int | None,
    verbose: bool,
    say: Callable[[str], None],
) -> None:
    """Runs until it is interrupted."""
    request = read_request(config, out, parse_as_of(None), None)
    require_start(request.portfolio)
    zone = time_zone(timezone)
    prepare_environment(verbose)
    schedule = _schedule(cron, zone)
    with prefect_server(_default_port() if port is None else port) as server:
        if port is not None and not server.process:
            raise ConfigError(
                f"--port is for a server that orecut starts, but {server.address} is configured. Drop one."
            )
        server.require_reachable_from(request.portfolio.compute.dask_address)
        deployment = _deployment(request, schedule)
        server.wait_until_ready()

        def announce() -> None:
            say(f"Serving orecut/{deployment.name} on the schedule '{cron}' ({zone}), into {request.out}")
            say(f"Prefect: {server.address}")
            say("Stop with Ctrl-C.")

        stopping = threading.Event()
        if server.process:
            threading.Thread(target=_exit_with_server, args=(server, stopping), daemon=True).start()
        try:
            asyncio.run(_serve(deployment, announce))
        except (KeyboardInterrupt, SystemExit):
            pass
        finally:
            stopping.set()
        if server.process and server.process.poll() is not None:
            raise ServerError(f"Prefect's server ended ({server.last_log_line()}). Start `orecut serve` again.")
