"""What the command makes of a service's warnings, and of a proxy's own answers."""

import httpx
import pytest

from hivfit_cli.client import Client, UnreachableError
from hivfit_cli.exits import UsageError


@pytest.fixture
def answered_with(monkeypatch):
    def client(status, **answer):
        monkeypatch.setattr(httpx.Client, "request", lambda *_: httpx.Response(status, **answer))
        return Client("http://127.0.0.1/hivfit")

    return client


def test_each_warning_is_shown_once(answered_with, capsys):
    warning = '299 hivfit "One, or [bold]two.", 110 cache "Stale", 299 hivfit "Three\x1b."'
    client = answered_with(200, json={}, headers={"Warning": warning})
    for _ in range(2):
        client.call("GET", "/v1/jobs")
    assert capsys.readouterr() == (
        "",
        "The service warns: One, or [bold]two.\nThe service warns: Three\\x1b.\n",
    )


@pytest.mark.parametrize(
    ("status", "advice"),
    [(301, "leads to 'https://a.test/'"), (413, "size"), (502, "running"), (504, "timeout")],
)
def test_a_proxys_own_answer_is_explained(answered_with, status, advice):
    client = answered_with(status, html="<h1>nginx</h1>", headers={"Location": "https://a.test/"})
    with pytest.raises(UnreachableError, match=advice):
        client.call("GET", "/v1/jobs")


def test_a_missing_certificate_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "none.pem"))
    with pytest.raises(UsageError, match="SSL_CERT_FILE"):
        Client("https://127.0.0.1")
