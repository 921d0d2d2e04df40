"""The live page's server. It answers two GET requests, and changes nothing."""

import ipaddress
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import urlsplit

from ...common.errors import InputError
from .live import Live
from .page import page


def _is_an_address(host: str) -> bool:
    """Any other name may be an outside site's, pointed here to read the page."""
    with suppress(ValueError):
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or bool(ipaddress.ip_address(name))
    return False


@contextmanager
def serve(live: Live, bind: str, port: int) -> Iterator[str]:
    """Serve on another thread, and give the page's address."""
    routes = {
        "/": ("text/html; charset=utf-8", lambda: page(None)),
        "/sections.json": ("application/json", live.sections),
    }

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            if not _is_an_address(self.headers.get("Host", "")):
                return self.send_error(HTTPStatus.FORBIDDEN, "Use localhost or an IP address")
            if (route := routes.get(self.path.partition("?")[0])) is None:
                return self.send_error(HTTPStatus.NOT_FOUND)
            body = route[1]().encode()
            self.send_response(HTTPStatus.OK)
            self.send_header("Content-Type", route[0])
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Cache-Control", "no-store")
            with suppress(OSError):
                self.end_headers()
                self.wfile.write(body)
            return None

        def log_message(self, format: str, *args: Any) -> None:
            """A poll a second is no text."""

    try:
        server = ThreadingHTTPServer((bind, port), Handler)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot serve on {bind}:{port}: {cause}") from None
    threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
    try:
        yield f"http://{bind}:{server.server_port}/"
    finally:
        server.shutdown()
        server.server_close()
