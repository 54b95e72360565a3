"""Who may look at the page, and who may steer through it."""

import ipaddress
import secrets
import socket
from urllib.parse import urlsplit

from ecocoast_ros.errors import EcoCoastError
from ecocoast_ros.settings.live import PageSettings

LOOPBACK = "127.0.0.1"


class Refused(EcoCoastError):
    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


class Access:
    def __init__(self, settings: PageSettings) -> None:
        self.token = secrets.token_urlsafe(16)
        names = ["localhost", *(settings.host_names or "").split(",")]
        if settings.host and not _is_loopback(settings.host):
            names += [settings.host, socket.gethostname(), f"{socket.gethostname()}.local"]
        self._names = {name.strip().lower() for name in names} - {""}

    def check_request(self, *, host: str | None, origin: str | None, own_address: str) -> None:
        """Another site can reach this server through a user's browser: by a request, or by pointing its name here.

        The port is not compared with ours, since a tunnel changes it.
        """
        name = _name_in(host or "")
        if not (name in self._names or name == own_address.removeprefix("::ffff:") or _is_loopback(name)):
            raise Refused(403, "This host name is not allowed. Add it to the parameter page.host_names.")
        if origin is not None and origin.lower() not in (f"http://{host}".lower(), f"https://{host}".lower()):
            raise Refused(403, "Requests from other sites are refused.")

    def has_token(self, authorization: str | None) -> bool:
        return secrets.compare_digest((authorization or "").encode(), f"Bearer {self.token}".encode())


def _name_in(host: str) -> str:
    try:
        parts = urlsplit(f"//{host}")
        return parts.hostname or "" if parts.netloc == host and "@" not in host else ""
    except ValueError:
        return ""


def _is_loopback(name: str) -> bool:
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name == "localhost"
