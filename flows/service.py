"""The flow served on a schedule, as a Prefect deployment."""

import asyncio
import contextvars
import logging
import os
import re
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from orecut.config.calendar import parse_as_of
from orecut.errors import ConfigError
from orecut.flows.notify import FALLBACK_VARIABLE, check_urls, notify, read_notify
from orecut.flows.request import read_request, require_start
from orecut.flows.schedule import time_zone
from orecut.flows.server import Server, ServerError, ServerLostError, free_port, prefect_server, prepare_environment

_DEFAULT_PORT = 4200
_POLL_SECONDS = 5
_OUTAGE_SECONDS = 60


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


def _deployment(portfolio: str, config: Path, out: Path, schedule: Any) -> Any:
    from prefect.types.entrypoint import EntrypointType

    from orecut.flows.replan import replan

    return replan.to_deployment(
        re.sub(r"[/%&<>]", "-", portfolio),  # which Prefect forbids in a name
        schedule=schedule,
        parameters={"config": str(config), "out": str(out), "timezone": schedule.timezone},
        description="Re-optimises the portfolio's cut-off grades. For a backfill, make a custom run with `as_of`.",
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


def _runner() -> Any:
    from prefect.runner import Runner

    # Left unpaused, a month that falls while the service is down is run when it comes back.
    return Runner(name="orecut", query_seconds=_POLL_SECONDS, limit=1, pause_on_shutdown=False, webserver=False)


def _wait_for_outage(server: Server) -> str:
    """Return the cause, once orecut's own server has ended or any server has not answered for a while."""
    from prefect import get_client, settings

    answered = time.monotonic()
    with settings.temporary_settings({settings.PREFECT_CLIENT_MAX_RETRIES: 0}), get_client(sync_client=True) as client:
        while not server.process or server.process.poll() is None:
            if not client.api_healthcheck():  # it returns the error, if there is one
                answered = time.monotonic()
            elif time.monotonic() - answered > _OUTAGE_SECONDS:
                return f"it has not answered for {_OUTAGE_SECONDS} s"
            time.sleep(min(_POLL_SECONDS, _OUTAGE_SECONDS))
    return f"it ended with status {server.process.returncode}; its log is {server.log}"


async def _serve(runner: Any, deployment: Any, on_start: Callable[[str | None], None]) -> None:
    from prefect import get_client

    from orecut.flows.recovery import SERVICE_VARIABLE, interrupted_run, schedule_again

    os.environ[SERVICE_VARIABLE] = str(os.getpid())
    with get_client(sync_client=True) as client:
        interrupted = interrupted_run(client, f"{deployment.flow_name}/{deployment.name}")
        identity = await runner.aadd_deployment(deployment)
        if interrupted:
            schedule_again(client, identity, *interrupted)
    on_start(interrupted[0].name if interrupted else None)
    await runner.start()


def serve_portfolio(
    config: Path,
    out: Path,
    cron: str,
    timezone: str | None,
    port: int | None,
    verbose: bool,
    say: Callable[[str], None],
    abort: Callable[[ServerLostError], None],
) -> None:
    """Run until interrupted. If the server is lost, `abort` is called, from any thread, and must end the process."""
    request = read_request(config, out, parse_as_of(None), None)
    portfolio, config = request.portfolio, request.portfolio.path.absolute()
    require_start(portfolio)
    zone = time_zone(timezone)
    prepare_environment(verbose)
    os.environ[FALLBACK_VARIABLE] = read_notify(config).model_dump_json()
    schedule = _schedule(cron, zone)
    with prefect_server(_default_port() if port is None else port) as server:
        if port is not None and not server.process:
            raise ConfigError(
                f"--port is for a server that orecut starts, but {server.address} is configured. Drop one."
            )
        server.require_reachable_from(portfolio.compute.dask_address)
        deployment = _deployment(portfolio.name, config, request.out, schedule)
        runner = _runner()
        server.wait_until_ready()
        ending = threading.Lock()  # held by whichever thread ends the service

        def server_lost(cause: str) -> None:
            """A service without its server would look alive and never run. Ending lets a supervisor restart it."""
            if not runner.stopping and ending.acquire(blocking=False):
                message = f"The Prefect server at {server.address} was lost ({cause}). Start `orecut serve` again."
                for warning in notify(read_notify(config), ["failed"], portfolio.name, message):
                    say(warning)
                abort(ServerLostError(message))

        def on_start(interrupted: str | None) -> None:
            say(f"Serving orecut/{deployment.name} on the schedule '{cron}' ({zone}), into {request.out}")
            say(f"Prefect: {server.address}")
            say("Stop with Ctrl-C.")
            if interrupted:
                say(f"The run '{interrupted}' was interrupted, and will be repeated.")
            for warning in check_urls(read_notify(config)):
                say(warning)
            watch = contextvars.copy_context().run
            threading.Thread(target=lambda: server_lost(watch(_wait_for_outage, server)), daemon=True).start()

        try:
            with suppress(KeyboardInterrupt, SystemExit):
                asyncio.run(_serve(runner, deployment, on_start))
        except ExceptionGroup as errors:  # Prefect's runner has given up polling
            server_lost(str(errors.exceptions[0]).partition("\n")[0])
        finally:
            ending.acquire()
        for handler in logging.getLogger("prefect.flow_runs").handlers:
            handler.flush()  # now, because at exit Prefect would keep trying a server that has stopped
