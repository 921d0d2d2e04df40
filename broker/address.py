"""Where a broker is, and how to log in."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import unquote, urlsplit

from .transport import BrokerError

_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    tls: bool = False
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, url: str) -> Self:
        """Credentials that the URL lacks come from the environment. No error repeats the URL."""
        expected = ValueError("expected embedded, sim, or mqtt[s]://[user:password@]host[:port]")
        try:
            parts = urlsplit(url)
            port = parts.port
            (parts.hostname or "").encode("idna")
        except ValueError:
            raise expected from None
        extras = parts.path.strip("/") or parts.query or parts.fragment
        if parts.scheme not in _PORTS or not parts.hostname or port == 0 or extras:
            raise expected
        return cls(
            parts.hostname,
            port or _PORTS[parts.scheme],
            parts.scheme == "mqtts",
            unquote(parts.username or "") or os.environ.get("SHADOWPRICE_USERNAME") or None,
            unquote(parts.password or "") or _password_from_environment(),
        )

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    def credentials(self) -> dict[str, str]:
        """As environment variables, which unlike arguments are not for all to read."""
        return {
            "SHADOWPRICE_USERNAME": self.username or "",
            "SHADOWPRICE_PASSWORD": self.password or "",
        }

    def tls_context(self) -> ssl.SSLContext | None:
        """Certificates and host names are always verified: against our own CA, or the system's."""
        authority = os.environ.get("SHADOWPRICE_CA_FILE") or None
        try:
            return ssl.create_default_context(cafile=authority) if self.tls else None
        except OSError as error:
            raise BrokerError(f"SHADOWPRICE_CA_FILE {authority!r}: {error}") from None


def _password_from_environment() -> str | None:
    file = os.environ.get("SHADOWPRICE_PASSWORD_FILE")
    if os.environ.get("SHADOWPRICE_PASSWORD") or not file:
        return os.environ.get("SHADOWPRICE_PASSWORD") or None
    try:
        return Path(file).read_text("utf-8").rstrip("\r\n")
    except OSError as error:
        raise ValueError(f"SHADOWPRICE_PASSWORD_FILE {file!r}: {error.strerror}") from None
