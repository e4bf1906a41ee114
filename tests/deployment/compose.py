"""The Compose file's services as plain processes on this machine.

Only addresses are changed: a service's name becomes loopback, and each port a free one.
"""

import os
import re
import subprocess
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

import yaml
from dotenv import dotenv_values

from benchmarks.soak.cluster import reserved_port
from tests.support.processes import PATIENCE, ROOT

FILE = ROOT / "docker-compose.yml"
EXAMPLE = dotenv_values(ROOT / ".env.example")
VARIABLE = re.compile(r"\$\{(\w+):([-?])([^}]*)\}")


def interpolated(variables: Mapping[str, str]) -> str:
    """The file's text, with `${NAME:-default}` and `${NAME:?error}` read as Compose does."""

    def value(found: re.Match[str]) -> str:
        name, mode, text = found.groups()
        if not variables.get(name) and mode == "?":
            raise LookupError(f"{name}: {text}")
        return variables.get(name) or text

    return VARIABLE.sub(value, FILE.read_text())


class Project:
    def __init__(self, held: ExitStack, variables: Mapping[str, str]) -> None:
        self.variables = variables
        self.ports = {usual: held.enter_context(reserved_port()) for usual in (5432, 6379, 8000)}
        text = interpolated(variables)
        for name in yaml.safe_load(text)["services"]:
            text = text.replace(f"@{name}:", "@127.0.0.1:")
        text = re.sub(r"\b(5432|6379|8000)\b", lambda port: str(self.ports[int(port[0])]), text)
        self.services = yaml.safe_load(text)["services"]

    def environment(self, name: str) -> dict[str, str]:
        """What the container would have, and a way to this machine's programs and kernels."""
        service = self.services[name]
        kept = {"HOME", "XDG_CACHE_HOME", "HIVFIT_CACHE_DIR"} & os.environ.keys()
        return {
            **{variable: os.environ[variable] for variable in kept},
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            **(self.variables if "env_file" in service else {}),
            **service["environment"],
        }

    def run(self, name: str, command: list[str] | None = None) -> subprocess.CompletedProcess[str]:
        """`docker compose run NAME [COMMAND]`."""
        return subprocess.run(
            command or self.services[name]["command"],
            env=self.environment(name),
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )

    def is_healthy(self, name: str) -> bool:
        form, *command = self.services[name]["healthcheck"]["test"]
        assert form == "CMD"
        return self.run(name, command).returncode == 0
