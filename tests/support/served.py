"""`orecut serve` with its own Prefect server, and that server's REST API."""

import re
import socket
import subprocess

import httpx

from support import service
from support.service import ORECUT, eventually, write_portfolio

PASSWORD = "planner:sesame"


class Served:
    def __init__(self, folder, notify_url):
        self.config = write_portfolio(folder / "inputs", f'[compute]\nworkers = 1\n[notify]\nurls = "{notify_url}"\n')
        self.out, self.log, self.process = folder / "out", folder / "serve.log", None
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.address = f"http://127.0.0.1:{self.port}"
        self.environment = service.environment(folder / "home", PREFECT_SERVER_API_AUTH_STRING=PASSWORD)
        self.client = service.environment(
            folder / "client", PREFECT_API_URL=f"{self.address}/api", PREFECT_API_AUTH_STRING=PASSWORD
        )
        self.http = httpx.Client(
            base_url=f"{self.address}/api", auth=tuple(PASSWORD.split(":")), trust_env=False, timeout=60
        )

    def start(self):
        """Start the service, unless it is running. A restart keeps the port and the server's history."""
        if self.process and self.process.poll() is None:
            return self
        options = ["--out", self.out, "--port", str(self.port), "--timezone", "Australia/Perth"]
        with self.log.open("w") as log:
            command = [*ORECUT, "serve", self.config, *options]
            self.process = subprocess.Popen(command, env=self.environment, stdout=log, stderr=log)
        self.logged("Stop with Ctrl-C")
        return self

    def stop(self):
        self.http.close()
        if self.process:
            self.process.kill()
            self.process.wait()

    def logged(self, pattern):
        eventually(lambda: re.search(pattern, self.log.read_text()) or self.process.poll() is not None)
        assert re.search(pattern, self.log.read_text()), self.log.read_text()

    def get(self, path):
        return self._request("GET", path, None)

    def post(self, path, **body):
        return self._request("POST", path, body)

    def _request(self, method, path, body):
        def answered():
            response = self.http.request(method, path, json=body)
            return response.status_code != 503 and response  # the server's SQLite is busy

        return eventually(answered, 60).raise_for_status().json()

    def create_run(self, deployment="group", **body):
        return self.post(
            f"/deployments/{self.get(f'/deployments/name/orecut/{deployment}')['id']}/create_flow_run", **body
        )

    def reaches(self, run, *states):
        """Wait for the run to be in one of these states, or to end."""

        def current():
            now = self.get(f"/flow_runs/{run['id']}")
            return now if now["state_type"] in states or now["end_time"] else None

        return eventually(current)

    def last_run(self, out):
        runs = self.post("/flow_runs/filter", sort="START_TIME_DESC")
        return next(run for run in runs if run["parameters"].get("out") == str(out) and run["start_time"])

    def summary(self, run):
        filters = {"artifacts": {"key": {"any_": ["orecut-group"]}}, "flow_runs": {"id": {"any_": [run["id"]]}}}
        return self.post("/artifacts/filter", sort="CREATED_DESC", **filters)[0]["data"]

    def tasks(self, run, count):
        """The run's tasks by name, once so many have ended."""

        def ended():
            tasks = self.post("/task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})
            by_name = {task["name"]: task for task in tasks if task["end_time"]}
            return len(by_name) >= count and by_name

        return eventually(ended, 60)

    def task_states(self, run, count):
        return {name: task["state_type"] for name, task in self.tasks(run, count).items()}
