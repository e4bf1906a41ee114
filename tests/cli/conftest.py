import json
from dataclasses import dataclass

import pytest

from hivfit_cli.main import main


@dataclass(frozen=True)
class Ended:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def offline(capsys, monkeypatch, tmp_path):
    """The command, in an empty folder. The test fails if it starts a service."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    for name in ("HIVFIT_URL", "HIVFIT_API_KEY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(
        "hivfit_cli.stack.embedded.embedded_stack", lambda *_: pytest.fail("started a service")
    )

    def run(line, *more):
        with pytest.raises(SystemExit) as ended:
            main([*line.split(), *more])
        return Ended(ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def command(offline, service):
    """The command, on the shared service."""
    return lambda line, *more: offline(line, *more, "--url", str(service.http.base_url))
