"""The job of each analysis's example."""

from functools import cache

import pytest

from hivfit import Workspace
from hivfit.analysis.registry import ANALYSES


@pytest.fixture(scope="session")
def example():
    """Call with a kind of analysis, for the job of its example."""
    workspace = Workspace()

    @cache
    def run(kind):
        request = dict(ANALYSES[kind].example)
        if "fit" in request:
            request["fit"] = run("fit").id
        if "replicates" in request:
            request["replicates"] = 40
        if "models" in request:
            request["models"] = request["models"][-3:]
        return workspace.run(kind, **request)

    return run
