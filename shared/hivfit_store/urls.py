"""The URLs of the database and the broker. No message quotes one, as it may hold a password."""

from urllib.parse import urlsplit

from hivfit_store.broker_address import for_kombu


def checked_database_url(url: str) -> str:
    scheme, rest = _split(url)
    if scheme in {"postgres", "postgresql", "postgresql+psycopg"}:
        return f"postgresql+psycopg://{rest}"
    if scheme == "sqlite" and rest.startswith("/") and rest not in {"/", "/:memory:"}:
        return url
    raise ValueError("must be postgresql://USER@HOST/NAME or sqlite:///FILE")


def checked_broker_url(url: str) -> str:
    scheme, rest = _split(url)
    if scheme not in {"redis", "rediss", "unix", "redis+socket"}:
        raise ValueError("must be redis://HOST:PORT/NUMBER, rediss://... or unix:///SOCKET")
    if scheme == "redis+socket":
        url = f"unix://{rest}"
    for_kombu(url)
    return url


def _split(url: str) -> tuple[str, str]:
    """The scheme and the rest."""
    try:
        _ = urlsplit(url).port
    except ValueError:
        # Python's message would quote part of the URL.
        raise ValueError("has a port that is not a number from 0 to 65535") from None
    scheme, _separator, rest = url.partition("://")
    return scheme, rest
