"""API keys. Each belongs to an owner, and all the keys of one owner see the same things."""

import hashlib
import re
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import bindparam, exists, insert, select, update

from hivfit.errors import InputError, suggest
from hivfit_store.database import Database
from hivfit_store.errors import NotFoundError
from hivfit_store.tables import api_keys

TRUST_SECONDS = 0.5
"""How long an API process may go by what it last read about a key."""

_ID = re.compile("[0-9a-f]{12}")
_NAME = re.compile("[A-Za-z0-9][A-Za-z0-9._@-]{0,63}")
_IN_FORCE = api_keys.c.revoked_at.is_(None)
_ANY = select(exists().select_from(api_keys))
_OWNER = select(api_keys.c.owner).where(api_keys.c.digest == bindparam("digest"), _IN_FORCE)
_LISTED = (api_keys.c.id, api_keys.c.owner, api_keys.c.created_at, api_keys.c.revoked_at)


def digest_of(key: str) -> str:
    """A key has 256 random bits, so a salt or a slow hash would add nothing."""
    return hashlib.sha256(key.encode()).hexdigest()


@dataclass(frozen=True)
class KeyRecord:
    id: str
    owner: str
    created_at: datetime
    revoked_at: datetime | None


@dataclass(frozen=True)
class Keys:
    database: Database

    def create(self, owner: str) -> str:
        """A new key, `hivfit_ID_SECRET`. Only its digest is kept."""
        if not _NAME.fullmatch(owner) or _ID.fullmatch(owner):
            raise InputError(
                "invalid_name",
                f"{owner[:200]!r} cannot name a key. Use up to 64 letters, digits and . _ @ -, "
                "starting with a letter or a digit, that could not be taken for a key's id.",
            )
        key_id = secrets.token_hex(6)
        key = f"hivfit_{key_id}_{secrets.token_hex(32)}"
        row = {"id": key_id, "owner": owner, "digest": digest_of(key)}
        with self.database.write() as connection:
            connection.execute(insert(api_keys), {**row, "created_at": datetime.now(UTC)})
        return key

    def records(self) -> list[KeyRecord]:
        """Oldest first, revoked ones included."""
        with self.database.read() as connection:
            rows = connection.execute(select(*_LISTED).order_by(api_keys.c.created_at))
            return [KeyRecord(*row) for row in rows]

    def revoke(self, reference: str) -> list[KeyRecord]:
        """Revoke the key with this id, or all of this owner's. Returns those that were in force."""
        known = [name for key in self.records() for name in (key.owner, key.id)]
        if reference not in known:
            hint = suggest(reference, dict.fromkeys(known))
            raise NotFoundError("unknown_key", f"No key has that id or name; {hint}")
        named = (api_keys.c.id == reference) | (api_keys.c.owner == reference)
        revoke = update(api_keys).where(named, _IN_FORCE).values(revoked_at=datetime.now(UTC))
        with self.database.write() as connection:
            return [KeyRecord(*row) for row in connection.execute(revoke.returning(*_LISTED))]

    def required(self) -> bool:
        """Whether a key was ever made. Revoking them all leaves the service closed."""
        with self.database.read() as connection:
            return bool(connection.scalar(_ANY))

    def owner(self, digest: str) -> str | None:
        """Whose key has this digest, if it is in force."""
        with self.database.read() as connection:
            found: str | None = connection.scalar(_OWNER, {"digest": digest})
        return found
