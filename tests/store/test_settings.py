import pytest

from hivfit.limits import Limits
from hivfit_store.errors import SetupError
from hivfit_store.settings import read_settings


def test_limits_come_from_the_environment(monkeypatch):
    monkeypatch.setenv("HIVFIT_MAX_STARTS", "7")
    assert read_settings(database_url="sqlite:///a.db").limits == Limits(max_starts=7)


def test_the_usual_spelling_of_postgresql_urls_is_taken():
    settings = read_settings(database_url="postgres://me:secret@db/hivfit")
    assert settings.database_url == "postgresql+psycopg://me:secret@db/hivfit"
    assert "secret" not in repr(settings)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "HIVFIT_DATABASE_URL: is not set"),
        ({"database_url": "mysql://me:secret@db/x"}, "HIVFIT_DATABASE_URL: must be postgresql"),
        ({"database_url": "sqlite:///:memory:"}, "sqlite:///FILE"),
        ({"database_url": "postgresql://me:secret@db:port/x"}, "HIVFIT_DATABASE_URL"),
        ({"database_url": "sqlite:///a", "broker_url": "amqp://x"}, "HIVFIT_BROKER_URL"),
        ({"database_url": "sqlite:///a", "broker_url": "redis://x:port"}, "HIVFIT_BROKER_URL"),
        ({"database_url": "sqlite:///a", "max_starts": "0"}, "HIVFIT_MAX_STARTS"),
    ],
)
def test_a_bad_setting_is_named_without_its_value(given, message):
    with pytest.raises(SetupError, match=message) as caught:
        read_settings(**given)
    assert "secret" not in str(caught.value)


def test_origins_are_put_as_browsers_send_them():
    given = "https://Dash.example:443/, http://localhost:8080"
    settings = read_settings(database_url="sqlite:///a", cors_origins=given)
    assert settings.allowed_origins == ["https://dash.example", "http://localhost:8080"]
    with pytest.raises(SetupError, match="HIVFIT_CORS_ORIGINS"):
        read_settings(database_url="sqlite:///a", cors_origins="dash.example")
