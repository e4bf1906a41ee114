"""Print the OpenAPI description: `python -m hivfit_api.export`."""

import json

from hivfit.analysis.registry import ANALYSES
from hivfit_api.app import create_app
from hivfit_store.settings import Settings
from hivfit_store.store import Store


def description_text() -> str:
    app = create_app(Store(Settings(database_url="sqlite:///never-opened"), ANALYSES))
    return json.dumps(app.openapi(), indent=2)


if __name__ == "__main__":
    print(description_text())
