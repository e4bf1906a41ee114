"""nginx on loopback, with the manual's configuration or a variation of it."""

import os
import re
import shutil
import socket
import ssl
import subprocess
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import pytest

from tests.support.processes import PATIENCE, ROOT, eventually, started
from tests.support.service import Service, running_service

PREFIX = "/hivfit"
STRIPPING = {":8000;": ":8000/;"}
PLAIN = {
    "proxy_http_version 1.1;": "",
    "proxy_set_header Host $http_host;": "",
    "proxy_set_header X-Forwarded-For $remote_addr;": "",
}
"""Leaves `proxy_pass` with nginx's defaults."""

_TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


@dataclass(frozen=True)
class Proxy:
    port: int
    certificate: Path

    @property
    def url(self) -> str:
        return f"https://127.0.0.1:{self.port}"

    def client(self, **headers: str) -> httpx.Client:
        """It calls the proxy by its public name."""
        return httpx.Client(
            base_url=self.url,
            headers={"Host": f"example.org:{self.port}", **headers},
            verify=ssl.create_default_context(cafile=self.certificate),
            timeout=PATIENCE,
            trust_env=False,
        )


def _program() -> str:
    if found := shutil.which("nginx") or shutil.which("/usr/sbin/nginx"):
        return found
    if os.environ.get("CI") == "true":
        pytest.fail("nginx is not installed")
    pytest.skip("nginx is not installed")


def _manuals_server(changes: Mapping[str, str]) -> str:
    page = (ROOT / "docs" / "proxies.md").read_text()
    [server] = re.findall(r"```nginx\n(.+?)```", page, re.S)
    for old, new in changes.items():
        assert old in server
        server = server.replace(old, new)
    return textwrap.dedent(server)


def _sign_certificate(folder: Path) -> None:
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 "
        "-subj /CN=example.org -addext subjectAltName=IP:127.0.0.1 "
        "-keyout key.pem -out certificate.pem"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)


def _listens(port: int) -> bool:
    with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


@contextmanager
def service_with_prefix(folder: Path, **variables: str) -> Iterator[Service]:
    _program()
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {"HIVFIT_ROOT_PATH": PREFIX, **variables}.items():
            patch.setenv(name, value)
        with running_service(folder, workers=1) as service:
            patch.undo()
            yield service


@contextmanager
def nginx(folder: Path, service: Service, changes: Mapping[str, str]) -> Iterator[Proxy]:
    program = _program()
    _sign_certificate(folder)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    here = {
        "listen 443": f"listen 127.0.0.1:{port}",
        "/etc/ssl/hivfit": str(folder),
        "127.0.0.1:8000": f"127.0.0.1:{service.http.base_url.port}",
    }
    temporary = "".join(f"{name}_temp_path {name};\n" for name in _TEMPORARY)
    # As one process it stays this user, and so can write in the folder.
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}\n"
        f"http {{\naccess_log off;\n{temporary}{_manuals_server({**changes, **here})}}}\n"
    )
    with started([program, "-p", str(folder), "-c", "nginx.conf"]) as process:
        eventually(lambda: process.poll() is not None or _listens(port), "nginx listens")
        assert process.poll() is None, "nginx did not start"
        yield Proxy(port, folder / "certificate.pem")
