"""Where a broker is, and how to log in."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import unquote, urlsplit

from .policy import Policy

URL_FORMS = "mqtt[s]://[user:password@]host[:port], or ws[s]:// with a path"

_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    scheme: str = "mqtt"
    path: str = ""
    """Over WebSockets."""
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    policy: Policy = field(default_factory=Policy)

    @classmethod
    def parse(cls, url: str) -> Self:
        """Credentials that the URL lacks come from the environment. No error repeats the URL."""
        expected = ValueError(f"expected embedded, sim, {URL_FORMS}")
        try:
            parts = urlsplit(url)
            port = parts.port
            (parts.hostname or "").encode("idna")
        except ValueError:
            raise expected from None
        # A slash in a password would make a path of its rest, so a path has no @.
        path = parts.path if parts.scheme.startswith("ws") else ""
        extras = (parts.path.strip("/") and not path) or parts.query or parts.fragment
        is_plain = re.fullmatch(r"[\w/.~%-]*", path, re.ASCII)
        if parts.scheme not in _PORTS or not parts.hostname or port == 0 or extras or not is_plain:
            raise expected
        return cls(
            parts.hostname,
            port or _PORTS[parts.scheme],
            parts.scheme,
            path,
            unquote(parts.username or "") or os.environ.get("SHADOWPRICE_USERNAME") or None,
            unquote(parts.password or "") or _password_from_environment(),
        )

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}{self.path}"

    @property
    def tls(self) -> bool:
        return self.scheme in ("mqtts", "wss")

    @property
    def websockets(self) -> bool:
        return self.scheme in ("ws", "wss")

    def credentials(self) -> dict[str, str]:
        """All that a child process needs to log in, as environment variables. Unlike arguments,
        those are not for all to read."""
        return {
            **self.policy.variables(),
            "SHADOWPRICE_USERNAME": self.username or "",
            "SHADOWPRICE_PASSWORD": self.password or "",
        }


def _password_from_environment() -> str | None:
    file = os.environ.get("SHADOWPRICE_PASSWORD_FILE")
    if os.environ.get("SHADOWPRICE_PASSWORD") or not file:
        return os.environ.get("SHADOWPRICE_PASSWORD") or None
    try:
        return Path(file).read_text("utf-8").rstrip("\r\n")
    except OSError as error:
        raise ValueError(f"SHADOWPRICE_PASSWORD_FILE {file!r}: {error.strerror}") from None
