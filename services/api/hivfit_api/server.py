"""The application under uvicorn."""

import socket

import uvicorn
from fastapi import FastAPI

from hivfit.analysis.registry import ANALYSES
from hivfit_api.access import is_loopback
from hivfit_api.app import create_app
from hivfit_store.logs import configure_logging
from hivfit_store.settings import Settings
from hivfit_store.store import Store


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, app: FastAPI) -> None:
        super().__init__(config)
        self._shared = app.state

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._shared.offloader.helpers.keep_one_ready()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # Or else one request with `?wait=600` would hold the shutdown up.
        self._shared.waiters.dismiss()
        await super().shutdown(sockets)


def serve(settings: Settings, listener: socket.socket) -> None:
    """Answer on `listener` until SIGTERM or SIGINT."""
    configure_logging(settings.log_level, json_lines=settings.log_format == "json")
    app = create_app(Store(settings, ANALYSES), exposed=not is_loopback(listener.getsockname()[0]))
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=10,
        # Longer than clients keep an idle connection, or one is closed just as it is used again.
        timeout_keep_alive=75,
    )
    _Server(config, app).run([listener])
