"""`hivfit keys`. It works on the database, so the service may be running or not."""

import os
import shlex
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from hivfit_store.keys import Keys

app = typer.Typer(no_args_is_help=True, help="Create, list and revoke API keys.")

DEFAULT_DATA_DIR = Path("hivfit-data")

DataDir = Annotated[
    Path | None,
    typer.Option(
        help="The folder of a `hivfit serve`.",
        show_default=f"HIVFIT_DATABASE_URL if set, or else {DEFAULT_DATA_DIR}",
    ),
]


def _note(text: str) -> None:
    typer.echo(text, err=True)


@contextmanager
def opened_keys(
    data_dir: Path | None, *, create: bool = False, check: bool = True
) -> Iterator["Keys"]:
    """With `create`, a `data_dir` that has no database yet is given one.

    Without `check`, its schema may be an older one, which `hivfit serve` is about to migrate.
    """
    from sqlalchemy import URL

    from hivfit_migrations.runner import migrate
    from hivfit_store.database import Database
    from hivfit_store.errors import SetupError
    from hivfit_store.keys import Keys
    from hivfit_store.settings import read_settings

    is_new = False
    if data_dir is None and "HIVFIT_DATABASE_URL" in os.environ:
        url = read_settings().database_url
    else:
        file = (data_dir or DEFAULT_DATA_DIR).resolve() / "hivfit.db"
        url = URL.create("sqlite", database=str(file)).render_as_string()
        try:
            is_new = not file.exists()
            # Only on request: a key made in the wrong folder would leave the real service open.
            if is_new and not (create and data_dir):
                raise SetupError(
                    "no_database",
                    f"There is no database in {file.parent}. Give the --data-dir of "
                    "`hivfit serve`, or set HIVFIT_DATABASE_URL.",
                )
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            detail = f"Cannot use the folder {file.parent}: {error.strerror}."
            raise SetupError("data_dir_unwritable", detail) from None
    with closing(Database(url)) as database, database.reachable():
        if is_new:
            migrate(database)
        if check:
            database.check()
        yield Keys(database)


def require_keys(host: str, data_dir: Path | None) -> None:
    """Refuse to serve other machines from a database that has never had a key."""
    from hivfit_cli.listener import reaches_beyond_loopback
    from hivfit_store.errors import SetupError

    if not reaches_beyond_loopback(host):
        return
    with opened_keys(data_dir, create=True, check=data_dir is None) as keys:
        if not keys.required():
            where = f" --data-dir {shlex.quote(str(data_dir))}" if data_dir else ""
            raise SetupError(
                "keys_required",
                f"Other machines could reach the address {host!r}, and there is no API key. "
                f"Make one with `hivfit keys create NAME{where}`, or leave out --host.",
            )


@app.command()
def create(
    name: Annotated[str, typer.Argument(help="Its owner. Keys of one name see the same things.")],
    data_dir: DataDir = None,
) -> None:
    """Make a key and print it, once. From the first key on, every request needs one."""
    from hivfit_store.ids import DEFAULT_OWNER
    from hivfit_store.keys import TRUST_SECONDS

    with opened_keys(data_dir, create=True) as keys:
        earlier = keys.records()
        print(keys.create(name), flush=True)
        _note(f"Keep this key: {keys.database.engine.url} holds only its hash.")
    if any(key.owner == name for key in earlier):
        _note(f"It sees all that the earlier keys of {name} made.")
    if not earlier:
        time.sleep(TRUST_SECONDS)
        _note(
            "Requests now need the header `Authorization: Bearer KEY`. "
            f"What was made without a key is seen by keys named {DEFAULT_OWNER}."
        )


@app.command("list")
def list_keys(data_dir: DataDir = None) -> None:
    """Show each key's id and name, and when it was made and revoked, in UTC."""
    with opened_keys(data_dir) as keys:
        records = keys.records()
    width = max([4, *(len(key.owner) for key in records)])
    print(f"{'id':12}  {'name':{width}}  {'created':16}  revoked")
    for key in records:
        revoked = f"{key.revoked_at:%Y-%m-%dT%H:%M}" if key.revoked_at else "-"
        print(f"{key.id}  {key.owner:{width}}  {key.created_at:%Y-%m-%dT%H:%M}  {revoked}")


@app.command()
def revoke(
    key: Annotated[
        str, typer.Argument(help="A key's id, or a name for all the keys that have it.")
    ],
    data_dir: DataDir = None,
) -> None:
    """Revoke keys. What they made stays, for other keys of the same name."""
    from hivfit_store.keys import TRUST_SECONDS

    with opened_keys(data_dir) as keys:
        revoked = keys.revoke(key)
        none_left = all(record.revoked_at for record in keys.records())
    # So that no API process still honours them when this command returns.
    time.sleep(TRUST_SECONDS)
    for record in revoked:
        print(f"Revoked key {record.id} of {record.owner}.")
    if not revoked:
        print("That was revoked already.")
    if none_left:
        _note("No key is left. The service stays closed until you create another.")
