"""What a broker asks of its clients, beyond a user name and a password."""

import os
import ssl
from dataclasses import dataclass
from pathlib import Path

from .transport import BrokerError


def variable_for(setting: str) -> str:
    return f"SHADOWPRICE_{setting.upper()}"


@dataclass(frozen=True)
class Policy:
    """Each field has a flag and an environment variable of its name."""

    topic_prefix: str | None = None
    """Whole levels, with the closing slash."""
    client_id_prefix: str | None = None
    max_keepalive: int | None = None
    max_packet_size: int | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    def variables(self) -> dict[str, str]:
        """Empty ones too, so that a child process inherits none that this run does not use."""
        return {variable_for(name): str(value or "") for name, value in vars(self).items()}

    def tls_context(self) -> ssl.SSLContext:
        """Certificates and host names are always verified: against our own CA, or the system's."""
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            place = f"--ca-file or SHADOWPRICE_CA_FILE {str(self.ca_file)!r}"
            raise BrokerError(f"{place}: {error.strerror}") from None
        if self.cert_file is not None:
            self._load_certificate(context, self.cert_file)
        return context

    def _load_certificate(self, context: ssl.SSLContext, certificate: Path) -> None:
        key = self.key_file or certificate
        files = f"--cert-file {str(certificate)!r} and --key-file {str(key)!r}"
        try:  # Without a password, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(
                certificate, key, os.environ.get("SHADOWPRICE_KEY_PASSWORD", "")
            )
        except ssl.SSLError:
            raise BrokerError(
                f"{files}: expected a certificate and its own key, as PEM; "
                "an encrypted key needs its password in SHADOWPRICE_KEY_PASSWORD"
            ) from None
        except OSError as error:
            raise BrokerError(f"{files}: {error.strerror}") from None
