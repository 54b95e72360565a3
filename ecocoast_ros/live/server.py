"""Serves the page. Browsers ask for the newest picture, so nothing is ever queued for a slow one."""

import errno
import json
import socket
import sys
import threading
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any, Protocol

from ecocoast_ros.errors import EcoCoastError, InputError
from ecocoast_ros.live.access import LOOPBACK, Access, Refused
from ecocoast_ros.schema import convert_all
from ecocoast_ros.settings import Settings
from ecocoast_ros.settings.live import PageSettings

DEFAULT_PORT = 8750
_MOST_CONNECTIONS = 64
_PATIENCE_S = 5.0  # with a browser that neither sends nor takes anything
_MOST_BODY_BYTES = 200
_FILES = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
    "/chart.js": ("chart.js", "text/javascript"),
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'; form-action 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Commands(Protocol):
    """Each waits for the graph, and returns its answer or raises EcoCoastError."""

    def engage(self) -> str: ...

    def disengage(self) -> str: ...

    def set_speed(self, speed_kmh: float) -> str: ...


class PageServer(ThreadingTCPServer):
    """`picture` gives what the page shows. Its key `disengage_only` also binds the commands."""

    allow_reuse_address = daemon_threads = True
    block_on_close = False
    request_queue_size = _MOST_CONNECTIONS

    def __init__(self, settings: PageSettings, picture: Callable[[], dict[str, Any]], commands: Commands) -> None:
        self.access, self.picture, self.commands = Access(settings), picture, commands
        self._places = threading.BoundedSemaphore(_MOST_CONNECTIONS)
        self._host = settings.host or LOOPBACK
        self.address_family = socket.AF_INET6 if ":" in self._host else socket.AF_INET
        port = DEFAULT_PORT if settings.port is None else settings.port
        try:
            try:
                super().__init__((self._host, port), _Handler)
            except OSError as error:
                if error.errno != errno.EADDRINUSE or settings.port is not None:
                    raise
                super().__init__((self._host, 0), _Handler)
        except (OSError, TypeError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"page.host, page.port: cannot listen on {self._host}, port {port}: {cause}") from None
        threading.Thread(target=self.serve_forever, kwargs={"poll_interval": 0.1}, daemon=True).start()

    @property
    def address(self) -> str:
        """With the token."""
        host = socket.gethostname() if self._host in ("0.0.0.0", "::") else self._host
        return f"http://{f'[{host}]' if ':' in host else host}:{self.server_address[1]}/?token={self.access.token}"

    def close(self) -> None:
        self.shutdown()
        self.server_close()

    def verify_request(self, *_: Any) -> bool:
        return self._places.acquire(blocking=False)

    def process_request_thread(self, *connection: Any) -> None:
        try:
            super().process_request_thread(*connection)
        finally:
            self._places.release()

    def handle_error(self, *connection: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # else a browser went away
            super().handle_error(*connection)


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    protocol_version = "HTTP/1.1"
    timeout = _PATIENCE_S
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        self._answer(self._get)

    def do_POST(self) -> None:
        self._answer(self._post)

    def log_message(self, *_: Any, **__: Any) -> None:
        """The terminal belongs to the drive, and a request's line holds the token."""

    def _answer(self, respond: Callable[[str], None]) -> None:
        try:
            host, origin = self.headers["Host"], self.headers["Origin"]
            self.server.access.check_request(host=host, origin=origin, own_address=self.connection.getsockname()[0])
            respond(self.path.partition("?")[0])
        except EcoCoastError as error:
            # The rest of a refused request is never read.
            self.close_connection = True
            self._send_json({"message": str(error)}, error.status if isinstance(error, Refused) else 409)

    def _get(self, path: str) -> None:
        if path == "/picture":
            self._send_json(self.server.picture() | {"has_token": self._has_token()})
        elif path in _FILES:
            name, kind = _FILES[path]
            self._send((Path(__file__).with_name("page") / name).read_bytes(), kind)
        else:
            raise Refused(404, "There is no such page.")

    def _post(self, path: str) -> None:
        body, commands = self._body(), self.server.commands
        if not self._has_token():
            raise Refused(403, "Commands need the token: open the address that the run printed.")
        orders = {
            "/engage": commands.engage,
            "/disengage": commands.disengage,
            "/set-speed": lambda: commands.set_speed(_speed_kmh(body)),
        }
        if path not in orders:
            raise Refused(404, "There is no such command.")
        if path != "/disengage" and self.server.picture()["disengage_only"]:
            raise Refused(403, "On a real bus the page can only disengage, unless page.control_on_bus is true.")
        self._send_json({"message": orders[path]()})

    def _has_token(self) -> bool:
        return self.server.access.has_token(self.headers["Authorization"])

    def _body(self) -> bytes:
        length = self.headers.get("Content-Length", "0")
        if not (length.isdecimal() and len(length) < 9 and int(length) <= _MOST_BODY_BYTES):
            raise Refused(400, f"A command has at most {_MOST_BODY_BYTES} bytes.")
        return self.rfile.read(int(length))

    def _send_json(self, content: dict[str, Any], status: int = 200) -> None:
        self._send(json.dumps(content, allow_nan=False, separators=(",", ":")).encode(), "application/json", status)

    def _send(self, content: bytes, kind: str, status: int = 200) -> None:
        self.send_response(status)
        own = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(content))}
        for name, value in (_HEADERS | own | ({"Connection": "close"} if self.close_connection else {})).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)


def _speed_kmh(body: bytes) -> float:
    try:
        given = json.loads(body)["set_speed_kmh"]
        return float(convert_all(Settings, {"set_speed_kmh": given})["set_speed_kmh"])
    except (ValueError, LookupError, TypeError):
        raise Refused(400, 'Expected {"set_speed_kmh": NUMBER}.') from None
    except InputError as error:
        raise Refused(400, str(error)) from None
