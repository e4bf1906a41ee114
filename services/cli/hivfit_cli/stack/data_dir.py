"""The folder that holds an embedded stack's database."""

import fcntl
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from sqlalchemy import URL

from hivfit_migrations.runner import migrate
from hivfit_store.database import Database
from hivfit_store.errors import SetupError
from hivfit_store.life_cycle.recovery import resume_after_stop


@contextmanager
def opened_data_dir(folder: Path) -> Iterator[str]:
    """Take sole use of `folder`, bring its database up to date, and yield the database's URL."""
    with ExitStack() as held:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = held.enter_context((folder / "lock").open("w"))
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise SetupError(
                "data_dir_in_use",
                f"Another hivfit is using {folder}. Stop it, or choose another --data-dir.",
            ) from None
        except OSError as error:
            raise SetupError(
                "data_dir_unwritable",
                f"Cannot write to the folder {folder}: {error.strerror}. "
                "Choose another with --data-dir.",
            ) from None
        url = URL.create("sqlite", database=str(folder.resolve() / "hivfit.db")).render_as_string()
        with closing(Database(url)) as database, database.reachable():
            migrate(database)
            resume_after_stop(database)
        yield url
