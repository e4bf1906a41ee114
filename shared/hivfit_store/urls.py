"""The URLs of the database and the broker. No message quotes one, as it may hold a password."""

from urllib.parse import urlsplit


def checked_database_url(url: str) -> str:
    scheme, rest = _split(url)
    if scheme in {"postgres", "postgresql", "postgresql+psycopg"}:
        return f"postgresql+psycopg://{rest}"
    if scheme == "sqlite" and rest.startswith("/") and rest not in {"/", "/:memory:"}:
        return url
    raise ValueError("must be postgresql://USER@HOST/NAME or sqlite:///FILE")


def checked_broker_url(url: str) -> str:
    scheme, rest = _split(url)
    if scheme in {"redis", "rediss"}:
        return url
    if scheme in {"unix", "redis+socket"}:
        return f"unix://{rest}"
    raise ValueError("must be redis://HOST:PORT/NUMBER, rediss://... or unix:///SOCKET")


def _split(url: str) -> tuple[str, str]:
    """The scheme and the rest."""
    try:
        _ = urlsplit(url).port
    except ValueError:
        # Python's message would quote part of the URL.
        raise ValueError("has a port that is not a number from 0 to 65535") from None
    scheme, _separator, rest = url.partition("://")
    return scheme, rest
