"""Waiting for the parts of the stack, though never for longer than `max_start_seconds`."""

import time
from collections.abc import Callable
from contextlib import closing

from hivfit_cli.client import Client, RefusalError, UnreachableError
from hivfit_store.errors import SetupError


def wait_until_ready(url: str, probe: str, seconds: float, check: Callable[[], None]) -> None:
    """`check` raises if there is nothing left to wait for."""
    give_up_at = time.monotonic() + seconds
    with closing(Client(url)) as client:
        while missing := _missing(client, probe):
            check()
            if time.monotonic() > give_up_at:
                raise SetupError(
                    "start_timed_out",
                    f"The service was not ready within {seconds:g} seconds. {missing} "
                    "If this machine is only slow, raise HIVFIT_MAX_START_SECONDS.",
                )
            time.sleep(0.1)


def _missing(client: Client, probe: str) -> str | None:
    try:
        # Longer than the API waits for a broker that is frozen.
        client.send("GET", probe, timeout=5)
    except UnreachableError:
        return "The API does not answer."
    except RefusalError as refusal:
        down = refusal.problem.get("down") or [{"part": "API", **refusal.problem}]
        return " ".join(
            # The API's advice, to start a worker, is not for one who has asked for just that.
            "The worker has not started."
            if one["code"] == "no_worker"
            else f"The {one['part']} is not ready: {one['detail'].rstrip('.')}."
            for one in down
            # The service must run for room to be made, by deleting jobs.
            if one["code"] != "storage_full"
        )
    return None
