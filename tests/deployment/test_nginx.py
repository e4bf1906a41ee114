"""The service behind a real nginx, with TLS and a path prefix."""

import json
import os
import re
import subprocess

import pytest

from hivfit_store.keys import Keys
from tests.support.documents import WORLD_FIT
from tests.support.nginx import PLAIN, PREFIX, STRIPPING, nginx, service_with_prefix
from tests.support.processes import HIVFIT, PATIENCE, eventually

SIMULATION = {"model": "sir", "times": [0, 1, 2]}
ENDLESS = {"method": "nelder-mead", "replicates": 100_000, "models": ["erlang-m8"]}


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    """The service, and a key to it."""
    with service_with_prefix(tmp_path_factory.mktemp("keyed")) as service:
        key = Keys(service.database).create("ann")
        eventually(lambda: service.http.get("/v1/jobs").status_code == 401, "keys are asked for")
        yield service, key


@pytest.fixture(scope="module", params=[{}, STRIPPING], ids=["the manual's", "stripping"])
def proxy(request, keyed, tmp_path_factory):
    with nginx(tmp_path_factory.mktemp("nginx"), keyed[0], request.param) as running:
        yield running


@pytest.fixture
def http(proxy, keyed):
    with proxy.client(Authorization=f"Bearer {keyed[1]}") as client:
        yield client


@pytest.fixture
def command(proxy, keyed, tmp_path):
    env = {**os.environ, "HIVFIT_API_KEY": keyed[1], "SSL_CERT_FILE": str(proxy.certificate)}

    def run(line):
        words = [*HIVFIT, *line.split(), "--url", proxy.url + PREFIX]
        return subprocess.run(words, cwd=tmp_path, env=env, capture_output=True, text=True)

    return run


def test_without_keys_nothing_but_the_probes_is_answered(tmp_path):
    with service_with_prefix(tmp_path) as service:
        for changes in ({}, PLAIN, {**PLAIN, **STRIPPING}):
            with nginx(tmp_path, service, changes) as proxy, proxy.client() as http:
                refused = http.post(f"{PREFIX}/v1/fits", json=WORLD_FIT)
                assert (refused.status_code, refused.json()["code"]) == (403, "forwarded_request")
                for probe in ("healthz", "readyz"):
                    assert http.get(f"{PREFIX}/{probe}").status_code == 200
        assert service.http.get("/v1/jobs").json()["items"] == []

        # The manual warns of this one.
        unmarked = {old: new for old, new in PLAIN.items() if "header" in old}
        with nginx(tmp_path, service, unmarked) as proxy, proxy.client() as http:
            assert http.get(f"{PREFIX}/v1/jobs").status_code == 200


def test_the_setting_lets_the_proxy_in_and_no_other_site(tmp_path):
    with service_with_prefix(tmp_path, HIVFIT_ALLOW_KEYLESS_PROXY="true") as service:
        for changes in ({}, {"proxy_http_version 1.1;": ""}):
            with nginx(tmp_path, service, changes) as proxy, proxy.client() as http:
                own = {"Origin": f"https://example.org:{proxy.port}"}
                path = f"{PREFIX}/v1/simulations"
                assert http.post(path, json=SIMULATION, headers=own).status_code == 202
                other = http.post(path, json=SIMULATION, headers={"Origin": "https://other.test"})
                assert other.json()["code"] == "foreign_origin"
        page = {"Host": f"other.test:{service.http.base_url.port}", "X-Forwarded-For": "127.0.0.1"}
        assert service.http.get("/v1/jobs", headers=page).json()["code"] == "foreign_host"


def test_keys_are_asked_for(proxy):
    with proxy.client() as http:
        for path in ("/v1/jobs", "/metrics", "/metrics%0A", "/%761/jobs", f"{PREFIX}/v1/jobs"):
            assert http.get(PREFIX + path).status_code in {401, 404}, path
        assert http.get(f"{PREFIX}/v1/jobs").json()["code"] == "key_required"


def test_every_link_leads_somewhere(http):
    made = http.post(f"{PREFIX}/v1/simulations", json=SIMULATION, params={"wait": PATIENCE})
    job = f"{PREFIX}/v1/jobs/{made.json()['id']}"
    table, plot = (http.get(f"{job}/{group}").json()["items"][0] for group in ("tables", "plots"))
    docs = http.get(f"{PREFIX}/docs")
    assets = [docs.url.join(one) for one in re.findall(r'(?:src|href)="([^"]+)"', docs.text)]
    assert len(assets) == 3
    [server] = http.get(f"{PREFIX}/openapi.json").json()["servers"]
    links = [made.headers["location"], made.json()["url"], table["url"], plot["svg"], plot["png"]]
    for link in (*links, *assets, f"{server['url']}/v1/models"):
        assert http.get(link).status_code == 200, link


@pytest.mark.parametrize(
    ("asked", "reached"),
    [("", "/"), ("/docs/", "/docs"), ("/v1/jobs/?limit=1", "/v1/jobs?limit=1")],
)
def test_a_redirect_keeps_the_scheme_the_port_and_the_prefix(http, proxy, asked, reached):
    assert http.get(PREFIX + asked).next_request.url == proxy.url + PREFIX + reached


def test_events_arrive_while_the_job_runs(http):
    job = http.post(f"{PREFIX}/v1/studies", json={**ENDLESS, "dataset": "world-1990-2008"}).json()
    path = f"{PREFIX}/v1/jobs/{job['id']}"
    with http.stream("GET", f"{path}/events") as stream:
        events = (json.loads(line[5:]) for line in stream.iter_lines() if line.startswith("data:"))
        assert next(events)["status"] in {"queued", "running"}
        http.post(f"{path}/cancel").raise_for_status()
        *_, last = events
    assert (last["status"], last["url"]) == ("cancelled", job["url"])


def test_the_limit_on_uploads_is_the_services_own(http):
    sent = http.post(f"{PREFIX}/v1/datasets/preview", files={"file": ("a.csv", b"1" * 25_000_001)})
    assert sent.json()["code"] == "body_too_large"


def test_the_longest_warning_fits_through(http):
    query = "&".join(f"{n}{'%22' * 60}=1" for n in range(30))
    answer = http.get(f"{PREFIX}/v1/jobs?{query}")
    assert (answer.status_code, answer.headers["warning"][-13:]) == (200, 'And 25 more."')


def test_the_command_runs_a_job_and_saves_its_report(command, tmp_path):
    ended = command("simulate sir --times 0:10:5 --report sir.html")
    assert ended.returncode == 0, ended.stderr
    assert "<h1>" in (tmp_path / "sir.html").read_text()
