import subprocess
import sys
import warnings


def test_the_first_request_builds_no_route(open_api, settings, monkeypatch):
    """Building one sets a warning filter, which is how it shows."""
    api = open_api(settings, new=True)
    ignored, original = [], warnings.simplefilter

    def record(action, category=Warning, **options):
        ignored.append(category.__name__)
        original(action, category, **options)

    monkeypatch.setattr(warnings, "simplefilter", record)
    assert api.get("/healthz").is_success
    assert "UnsupportedFieldAttributeWarning" not in ignored


def test_every_schema_is_built_without_a_warning():
    """Away from threads and from pytest's filters, so that no kind of warning is excused."""
    command = [sys.executable, "-W", "error", "-m", "hivfit_api.export"]
    built = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (built.returncode, built.stderr) == (0, "")
