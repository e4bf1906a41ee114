"""The examples in the manual run as written, against a live service. Run `make sdk` first."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.specimens import fit
from tests.support.documents import WORLD_FIT

ROOT = Path(__file__).parents[2]
SDK = ROOT / "sdk"
# The operations page starts servers; the deployment tests run its commands.
PAGES = [ROOT / "README.md", *sorted(set(ROOT.glob("docs/*.md")) - {ROOT / "docs/operations.md"})]


def blocks(language, pages=PAGES):
    pattern = re.compile(rf"^```{language}\n(.*?)^```$", re.MULTILINE | re.DOTALL)
    return [(page.name, code) for page in pages for code in pattern.findall(page.read_text())]


def cases(found):
    return [pytest.param(code, id=page) for page, code in found]


def sdk_example(language):
    ((_, code),) = blocks(language, [ROOT / "docs/clients.md"])
    return code


CURL = [
    (page, command)
    for page, code in blocks("sh")
    for command in re.findall(r"^curl .*?(?=^\S|\Z)", code, re.MULTILINE | re.DOTALL)
    if "$" not in command and set(re.findall(r"=@(\S+)", command)) <= {"cases.csv"}
]
# The table of commands, but for those that hold a placeholder such as FILE.
COMMANDS = [
    line
    for line in re.findall(
        r"^\| `hivfit ([^`]+)`", (ROOT / "docs/command-line.md").read_text(), re.M
    )
    if not re.search(r"\b[A-Z]{2,}\b", line)
]
SCRIPTS = [
    (page, code) for page, code in blocks("python") if re.search(r"(import|from) hivfit\b", code)
]


@pytest.fixture
def run(service, tmp_path):
    """Runs a command on an example's text, in a folder that holds the manual's `cases.csv`."""
    (tmp_path / "cases.csv").write_text(sdk_example("csv"))
    url = str(service.http.base_url).rstrip("/")

    def run(*command, saving=None, **variables):
        for name, code in (saving or {}).items():
            (tmp_path / name).write_text(code.replace("http://127.0.0.1:8000", url))
        env = {**os.environ, "NO_PROXY": "127.0.0.1", "HIVFIT_URL": url, **variables}
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="module")
def beta():
    """What the library makes of the same numbers, typed in and not uploaded."""
    rows = [list(map(float, line.split(","))) for line in sdk_example("csv").splitlines()[1:]]
    time, prevalence, deaths = map(list, zip(*rows, strict=True))
    series = {"prevalence": {"time": time, "value": prevalence}}
    series["deaths"] = {"time": time, "value": deaths}
    return fit("erlang-m4", {"series": series}).parameters["beta"].value


def printed_beta(output):
    return float(re.search(r"beta = (\S+)", output)[1])


@pytest.mark.parametrize("command", cases(CURL))
def test_curl(run, service, command):
    if "FIT_ID" in command:
        command = command.replace("FIT_ID", service.run("fits", WORLD_FIT)["id"])
    answer = json.loads(run("sh", "example.sh", saving={"example.sh": command}))
    assert "id" in answer or "reading" in answer, answer
    assert answer.get("status", "succeeded") == "succeeded", answer


@pytest.mark.parametrize("line", COMMANDS)
def test_command(run, line):
    assert run(sys.executable, "-m", "hivfit_cli", *shlex.split(line)).strip()


@pytest.mark.parametrize("code", cases(SCRIPTS))
def test_library(run, code):
    run(sys.executable, "-W", "error", "example.py", saving={"example.py": code})


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_the_scripts_that_reproduce_the_papers(run, path):
    assert re.search(r"\d\.\d", run(sys.executable, path))


@pytest.mark.parametrize("text", cases(block for block in blocks("json") if '"states"' in block[1]))
def test_model_documents(service, text):
    response = service.http.post("/v1/models/validate", json=json.loads(text))
    assert response.status_code == 200, response.text


def test_the_python_client(run, beta):
    run(sys.executable, "-m", "venv", "client")
    run("client/bin/python", "-m", "pip", "install", "--quiet", SDK / "python")
    output = run("client/bin/python", "example.py", saving={"example.py": sdk_example("python")})
    assert printed_beta(output) == beta


def test_the_typescript_client(run, tmp_path, beta):
    for name in ("hivfit.d.ts", "package.json"):
        shutil.copy(SDK / "typescript" / name, tmp_path)
    (tmp_path / "node_modules").symlink_to(SDK / "typescript/node_modules")
    wrong = """
        // @ts-expect-error
        const misspelt = () => client.POST("/v1/fits", { body: { modl: "x", dataset: "y" } });
        // @ts-expect-error
        const mistyped: string = result.sse;
    """
    options = ["--strict", "--module", "nodenext", "--target", "es2022", "--types", "node"]
    source = {"example.ts": sdk_example("ts") + wrong}
    run("node_modules/.bin/tsc", *options, "--skipLibCheck", "example.ts", saving=source)
    assert printed_beta(run("node", "example.js")) == beta
