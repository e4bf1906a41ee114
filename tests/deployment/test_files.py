"""What can be known of the Compose file and the Dockerfile by reading them."""

import json
import re
import subprocess
import sys
import tomllib

import pytest
import yaml

from hivfit_store.settings import Settings
from tests.deployment.compose import EXAMPLE, FILE, VARIABLE, interpolated
from tests.support.processes import ROOT

PASSWORDS = {"POSTGRES_PASSWORD": "first", "REDIS_PASSWORD": "second"}
SERVICES = yaml.safe_load(interpolated({**EXAMPLE, **PASSWORDS}))["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def schema_check(path):
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    return subprocess.run([*command, path], capture_output=True, text=True)


def test_the_file_follows_the_compose_schema():
    checked = schema_check(FILE)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_the_schema_would_catch_a_misspelt_key(tmp_path):
    broken = tmp_path / FILE.name
    broken.write_text(FILE.read_text().replace("healthcheck:", "health_check:"))
    checked = schema_check(broken)
    assert checked.returncode == 1
    assert "health_check" in checked.stdout


@pytest.mark.parametrize("name", PASSWORDS)
def test_no_password_has_a_default(name):
    assert {mode for used, mode, _ in VARIABLE.findall(FILE.read_text()) if used == name} == {"?"}
    with pytest.raises(LookupError, match=name):
        interpolated({**PASSWORDS, name: EXAMPLE[name]})


def test_the_example_has_the_files_variables_and_otherwise_only_settings():
    used = {name for name, _, _ in VARIABLE.findall(FILE.read_text())}
    settings = {f"HIVFIT_{name.upper()}" for name in Settings.model_fields}
    assert EXAMPLE.keys() - settings == used


def test_only_the_api_is_published_and_on_loopback():
    published = {name: one["ports"] for name, one in SERVICES.items() if "ports" in one}
    assert published == {"api": ["127.0.0.1:8000:8000"]}


def test_the_image_runs_the_api_as_a_user_who_owns_the_kernel_cache():
    [uid] = re.findall(r"^USER (\d+):", DOCKERFILE, re.M)
    [user] = re.findall(rf"useradd --uid {uid} .* (\w+) \\", DOCKERFILE)
    [cache] = re.findall(r"HIVFIT_CACHE_DIR=(\S+)", DOCKERFILE)
    assert int(uid) != 0
    assert f"--owner {user} --group {user} {cache}" in DOCKERFILE
    assert SERVICES["worker"]["volumes"] == [f"kernels:{cache}"]
    assert json.loads(re.search(r"^CMD (.+)", DOCKERFILE, re.M)[1]) == SERVICES["api"]["command"]


def test_the_build_is_given_all_of_the_package_and_nothing_else():
    copied = {
        source
        for line in re.findall(r"^COPY (?!--from)(.+)", DOCKERFILE, re.M)
        for source in line.split()[:-1]
    }
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    needed = {project["project"]["readme"], *(package.split("/")[0] for package in packages)}
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    assert needed <= copied
    assert all((ROOT / source).exists() for source in copied)
    assert "*" in rules
    assert {rule[1:] for rule in rules if rule.startswith("!")} == copied
