"""The web server."""

import json
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from wsgiref.types import StartResponse, WSGIEnvironment

import waitress

from pitsentry.runtime.running import Running


@contextmanager
def serving(run: Running, host: str | None, port: int | None) -> Iterator[str]:
    """Serve until the block ends. Yields the address to open."""

    def application(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        problems = run.health.problems()
        start_response("503 Service Unavailable" if problems else "200 OK", [("Content-Type", "application/json")])
        return [json.dumps({"ok": not problems, "problems": sorted(problems)}).encode()]

    server = waitress.create_server(application, host=host or "127.0.0.1", port=8050 if port is None else port)
    threading.Thread(target=server.run, daemon=True).start()
    yield f"http://127.0.0.1:{server.effective_port}/"
