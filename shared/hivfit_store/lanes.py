"""Owners take turns, however many jobs each has queued.

The broker has `COUNT` queues, called lanes, and a worker takes from each in rotation. An owner's
jobs all go by one lane. It is written into a top-level job's id, so that every process knows where
the tree's chunks belong without asking.
"""

from sqlalchemy import func, select

from hivfit_store.database import Database
from hivfit_store.ids import DEFAULT_OWNER, new_id
from hivfit_store.tables import api_keys, jobs

COUNT = 32

# The first two of an id's random digits.
_START, _STOP = 14, 16
DIGITS = func.substr(jobs.c.root_id, _START + 1, _STOP - _START).label("lane_digits")
"""In SQL, what `from_digits` takes."""

_OWNERS = (
    select(api_keys.c.owner)
    .where(api_keys.c.owner != DEFAULT_OWNER)
    .group_by(api_keys.c.owner)
    .order_by(func.min(api_keys.c.created_at), api_keys.c.owner)
)


def from_digits(digits: str) -> int:
    return int(digits, 16) % COUNT


def lane_of(root_id: str) -> int:
    return from_digits(root_id[_START:_STOP])


class Lanes:
    """Owners get lanes in the order of their first keys, so none shares until all are taken."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._known = {DEFAULT_OWNER: 0}

    def new_root_id(self, owner: str) -> str:
        if owner not in self._known:
            with self._database.read() as connection:
                owners = connection.scalars(_OWNERS).all()
            self._known |= {name: rank % COUNT for rank, name in enumerate(owners, 1)}
        fresh = new_id()
        return f"{fresh[:_START]}{self._known.get(owner, 0):02x}{fresh[_STOP:]}"
