"""What is kept of a release, and its files."""

import gzip
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from tests.compatibility.dump import Rows

RELEASES = Path(__file__).with_name("releases")
DESCRIPTION = "openapi.json"
_STATE = "state.json.gz"


def released() -> list[Path]:
    return sorted(path for path in RELEASES.glob("*") if path.is_dir())


@dataclass(frozen=True)
class Snapshot:
    revision: str
    rows: Rows
    key: str
    """The API key that made it all. It opens nothing but copies of these rows."""
    answers: dict[str, Any]
    """The body of a GET, by path."""
    succeeded: dict[str, str]
    """By kind, the id of the job that ran the analysis's example."""
    queued: dict[str, str]
    """By kind, the id of a job with the same request that no worker has seen."""

    def write(self, folder: Path) -> None:
        (folder / _STATE).write_bytes(gzip.compress(json.dumps(asdict(self)).encode(), mtime=0))

    @classmethod
    def read(cls, folder: Path) -> "Snapshot":
        return cls(**json.loads(gzip.decompress((folder / _STATE).read_bytes())))
