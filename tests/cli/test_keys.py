import pytest
from typer.testing import CliRunner

from hivfit.errors import HivfitError
from hivfit_cli import listener
from hivfit_cli.keys import require_keys
from hivfit_cli.main import app
from hivfit_store import keys
from hivfit_store.keys import digest_of


@pytest.fixture(autouse=True)
def _no_pauses_and_no_sockets(monkeypatch, tmp_path):
    monkeypatch.setattr(keys, "TRUST_SECONDS", 0)
    monkeypatch.setattr(listener.socket, "create_server", lambda *_, **__: pytest.fail("listened"))
    monkeypatch.chdir(tmp_path)


def hivfit(*words):
    return CliRunner().invoke(app, words, catch_exceptions=False).stdout


def test_create_list_and_revoke(store, monkeypatch):
    monkeypatch.setenv("HIVFIT_DATABASE_URL", store.settings.database_url)
    made = [hivfit("keys", "create", name).removesuffix("\n") for name in ("ann", "ann", "bob")]

    def owners():
        return [store.keys.owner(digest_of(key)) for key in made]

    assert owners() == ["ann", "ann", "bob"]
    first = made[0].split("_")[1]
    hivfit("keys", "revoke", first)
    assert owners() == [None, "ann", "bob"]
    rows = [line.split() for line in hivfit("keys", "list").splitlines()[1:]]
    assert rows[0][:2] == [first, "ann"]
    assert [row[-1] == "-" for row in rows] == [False, True, True]
    hivfit("keys", "revoke", "ann")
    assert owners() == [None, None, "bob"]
    with pytest.raises(HivfitError, match="did you mean bob"):
        hivfit("keys", "revoke", "bobb")
    with pytest.raises(HivfitError, match="cannot name a key"):
        hivfit("keys", "create", "a\nb")


def test_a_folder_gets_the_hash_and_never_the_key(tmp_path):
    with pytest.raises(HivfitError, match="--data-dir"):
        hivfit("keys", "create", "ann")
    key = hivfit("keys", "create", "ann", "--data-dir", "data").strip()
    stored = b"".join(file.read_bytes() for file in (tmp_path / "data").iterdir())
    assert digest_of(key).encode() in stored
    assert key[-32:].encode() not in stored


@pytest.mark.parametrize("command", ["api", "serve"])
@pytest.mark.parametrize("host", ["0.0.0.0", "::", ""])
def test_no_address_beyond_loopback_without_keys(settings, monkeypatch, command, host):
    monkeypatch.setenv("HIVFIT_DATABASE_URL", settings.database_url)
    with pytest.raises(HivfitError, match="hivfit keys create"):
        hivfit(command, "--host", host)


def test_loopback_needs_no_key_and_a_key_allows_any_address(tmp_path):
    require_keys("127.0.0.1", tmp_path / "data")
    assert not (tmp_path / "data").exists()
    hivfit("keys", "create", "ann", "--data-dir", "data")
    require_keys("0.0.0.0", tmp_path / "data")
