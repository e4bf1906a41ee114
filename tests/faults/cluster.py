"""Two APIs, two workers, a broker and a database, each a process that a test may kill."""

import json
import re
import shutil
import sys
from contextlib import ExitStack, closing
from pathlib import Path

from hivfit_cli.stack.broker import EmbeddedBroker, private_folder
from hivfit_store.settings import Settings
from hivfit_store.store import Store
from tests.faults import audit
from tests.faults.gated_worker import Gate
from tests.faults.servers import Server, postgresql
from tests.support.backends import create_tables
from tests.support.documents import WORLD_FIT
from tests.support.processes import HIVFIT, PATIENCE, environment, eventually
from tests.support.service import announced_url, http_client

POOL_SIZES = (2, 1)


class Cluster:
    def __init__(self, held: ExitStack, folder: Path, dialect: str) -> None:
        self._held, self._folder = held, folder
        self.postgresql, self.database_url = None, f"sqlite:///{folder}/hivfit.db"
        if dialect == "postgresql":
            self.postgresql, self.database_url = held.enter_context(postgresql(folder / "pg.log"))
        broker = EmbeddedBroker(private_folder())
        held.callback(shutil.rmtree, broker.folder)
        self.broker = self._server("broker", broker.command())
        settings = Settings(
            database_url=self.database_url,
            broker_url=broker.url,
            # Tests count repeated chunks, so a busy machine must not make a lease lapse.
            lease_seconds=10,
            republish_seconds=0.5,
        )
        create_tables(settings)
        self.store = held.enter_context(closing(Store(settings, {})))
        audit.install(self.store.database)

        self.gate = Gate(folder)
        self.gate.reset()
        env = {**environment(settings), "OPENBLAS_NUM_THREADS": "1"}
        worker = [sys.executable, "-m", "tests.faults.gated_worker", str(folder)]
        self.workers = [
            self._server(f"worker-{size}", [*worker, str(size)], env=env) for size in POOL_SIZES
        ]
        held.callback(self.gate.open)
        api = [*HIVFIT, "api", "--port", "0"]
        self.apis = [self._server(f"api-{number}", api, env=env) for number in range(2)]
        self._urls = {}
        self.http = held.enter_context(http_client())

        self._accepted: list[tuple[str, str]] = []
        fit = self.ended(self.post("fits", WORLD_FIT), PATIENCE)
        refits = {"noise_levels": [0.01, 0.02, 0.05, 0.1, 0.2], "seed": 2}
        self._requests = {
            "fits": {**WORLD_FIT, "starts": 1200, "seed": 1},
            "identifiability/monte-carlo": {"fit": fit["id"], "replicates": 300, **refits},
            "studies": {
                "models": ["erlang-m4", "erlang-m5"],
                "dataset": WORLD_FIT["dataset"],
                "replicates": 50,
                **refits,
            },
        }
        self.gate.reset()
        self.submit()
        self._undisturbed = {path: self._numbers(job_id) for path, job_id in self._accepted}
        self.undisturbed_runs = self.gate.runs()
        gated = [run for run in self.undisturbed_runs if not run.endswith(" 0")]
        assert len(gated) >= 2 * sum(POOL_SIZES), "these jobs are too small to stop halfway"

    def _server(self, name: str, command: list[str], **options) -> Server:
        server = Server(command, self._folder / f"{name}.log", **options)
        self._held.callback(server.stop)
        return server

    @property
    def servers(self) -> list[Server]:
        database = [self.postgresql] if self.postgresql else []
        return [*database, self.broker, *self.workers, *self.apis]

    def url(self, api: int) -> str:
        process = self.apis[api].process
        if process not in self._urls:
            self._urls[process] = announced_url(process)
        return self._urls[process]

    def post(self, path: str, request: dict, api: int = 0) -> str:
        response = self.http.post(f"{self.url(api)}/v1/{path}", json=request)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def ended(self, job_id: str, patience: float = 120) -> dict:
        def look():
            response = self.http.get(f"{self.url(1)}/v1/jobs/{job_id}", params={"wait": 5})
            assert response.is_success, response.text
            return response.json()["status"] not in {"queued", "running"} and response.json()

        return eventually(look, f"job {job_id} ends; the logs are in {self._folder}", patience)

    def begin(self) -> None:
        """Forget the last test, and start whatever it left dead."""
        self._accepted.clear()
        self.gate.reset()
        for server in self.servers:
            if server.process.poll() is not None:
                server.start()

    def submit(self) -> None:
        """A fit, a Monte Carlo run and a study, through both APIs."""
        for number, (path, request) in enumerate(self._requests.items()):
            self._accepted.append((path, self.post(path, request, api=number % 2)))

    def get_halfway(self) -> None:
        """Submit jobs, and return when every pool process is inside one of their chunks."""
        self.gate.close()
        self.submit()
        busy = sum(POOL_SIZES)
        eventually(lambda: len(self.gate.waiting()) == busy, "every process is at work", 120)

    def assert_nothing_is_lost(self) -> None:
        """Every accepted job ends exactly once, with the numbers of the undisturbed run."""
        self.gate.open()
        assert self._accepted
        for path, job_id in self._accepted:
            assert self._numbers(job_id) == self._undisturbed[path]
        audit.assert_every_job_ended_once(self.store.database)

    def _numbers(self, job_id: str) -> dict:
        job = self.ended(job_id)
        assert job["status"] == "succeeded", job["error"]
        assert job["progress"]["done"] == job["progress"]["total"]
        return json.loads(re.sub(r'"[0-9a-f]{32}"', '"an id"', json.dumps(job["result"])))
