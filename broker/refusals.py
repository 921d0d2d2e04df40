"""Why a broker turns us away, in terms of its settings and our flags.

MQTT 3.1.1 has five return codes for all the causes, and TLS 1.3 refuses a client's certificate only
after the handshake, which the client libraries report as a broken connection.
"""

import asyncio
import ssl

from ..protocol.topics import ROOT
from .address import Address
from .session import CONNECT_TIMEOUT, Login, LoginRefused, Refused, SessionError

IDENTIFIER_REJECTED, _BAD_PASSWORD = 2, 4

_WAIT_FOR_AN_ALERT = 0.5
_CLIENT_ID = "wants a prefix of client ids (clientid_prefixes), give --client-id-prefix"


def acl_advice(address: Address) -> str:
    return (
        "Its ACL is the likely cause: a run needs to publish and subscribe to "
        f"{address.policy.topic_prefix or ''}{ROOT}/#. To use other topics, give --topic-prefix"
    )


async def explained(error: SessionError, login: Login) -> SessionError:
    """The failure to log in, with its likely cause. It is `Refused` where waiting cannot help."""
    address = login.address
    if isinstance(error, LoginRefused):
        return Refused(_meaning_of(error.code, login))
    try:
        await _shake_hands(address, login.tls)
    except ssl.SSLCertVerificationError as failure:
        return Refused(
            f"its certificate is not trusted: {failure.verify_message.rstrip('.')}. "
            "If it has an authority of its own, give --ca-file"
        )
    except ssl.SSLError as failure:
        if "ALERT" in (failure.reason or ""):
            return Refused(f"it ended TLS with {failure.reason}. {_certificate_advice(address)}")
    except ConnectionResetError:
        pass
    except OSError:
        return error  # Nothing listens there, and the error says so.
    advice = "Is its scheme right? mqtts:// is for TLS, and ws:// and wss:// are for WebSockets"
    return SessionError(
        f"{error}. {advice}. {_certificate_advice(address)}"
        if address.tls
        else f"{error}. {advice}"
    )


def _meaning_of(code: int, login: Login) -> str:
    if code == IDENTIFIER_REJECTED:
        return (
            f"it refused the client id. If it {_CLIENT_ID}. If it allows less than "
            f"{login.keepalive} s of keep-alive (max_keepalive), give --max-keepalive"
        )
    refusal = "it refused the user name or password"
    if code == _BAD_PASSWORD:
        return refusal
    will = f". Its ACL must also allow the last will, on {login.will[0]}" if login.will else ""
    return f"{refusal}, or the client id. If it {_CLIENT_ID}{will}"


def _certificate_advice(address: Address) -> str:
    if address.policy.cert_file:
        return "It may not trust the certificate in --cert-file"
    return "If it wants a client certificate (require_certificate), give --cert-file and --key-file"


async def _shake_hands(address: Address, tls: ssl.SSLContext | None) -> None:
    """Connect without MQTT, to get the error of the layers below it."""
    async with asyncio.timeout(CONNECT_TIMEOUT):
        reader, writer = await asyncio.open_connection(address.host, address.port, ssl=tls)
    try:
        if tls:
            await asyncio.wait_for(reader.read(1), _WAIT_FOR_AN_ALERT)
    except TimeoutError:
        pass
    finally:
        writer.transport.abort()
