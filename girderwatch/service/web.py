"""Serves the page and the API from a thread of the service."""

import socket
import threading
import time
from collections.abc import Callable

import uvicorn
from fastapi import FastAPI
from fastapi.responses import JSONResponse

from girderwatch.service.health import Health
from girderwatch.site.model import Site
from ingest.errors import InputError


class WebServer:
    def __init__(self, site: Site, health: Callable[[], Health], *, simulated: bool) -> None:
        app = FastAPI()

        @app.get("/healthz")
        def healthz() -> JSONResponse:
            now = health()
            content = {"ok": now.ok, "problems": now.problems, "delays": now.delays}
            return JSONResponse(content, 200 if now.ok else 503)

        family = socket.AF_INET6 if ":" in site.web.host else socket.AF_INET
        try:
            self._socket = socket.create_server((site.web.host, site.web.port), family=family)
        except OSError as error:
            raise InputError(f"web.listen: cannot listen on {site.web.listen}: {error.strerror}") from None
        self.port: int = self._socket.getsockname()[1]
        self._server = uvicorn.Server(uvicorn.Config(app, log_config=None, log_level="warning", ws="none"))
        self.thread = threading.Thread(
            target=self._server.run, args=([self._socket],), name="web", daemon=True
        )

    def start(self) -> None:
        self.thread.start()
        while self.thread.is_alive() and not self._server.started:
            time.sleep(0.01)

    def stop(self) -> None:
        self._server.should_exit = True
        if self.thread.is_alive():
            self.thread.join(timeout=3)
        self._socket.close()
