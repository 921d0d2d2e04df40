"""Opening sessions on a broker's terms.

The topic prefix is put on and taken off here. So agents, logs and run folders never see it.
"""

import math
import pkgutil
import secrets
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

from .address import Address
from .refusals import IDENTIFIER_REJECTED, acl_advice, explained
from .session import Client, Login, LoginRefused, Refused, Session, SessionError
from .transport import Packet, Receiver

_FILTERS_A_PACKET = 8
"""AWS IoT Core closes a connection whose SUBSCRIBE has more."""
_SUBSCRIPTION_REFUSED = 0x80
_LEAST_FALLBACK, _LONGEST_KEEPALIVE = 5, 65_535
"""A shorter keep-alive suits stricter brokers, and drops a process that is only busy."""


class SubscriptionRefused(Refused):
    pass


class _Prefixed:
    def __init__(self, session: Session, prefix: str) -> None:
        self._session, self._prefix = session, prefix

    def publish(self, topic: str, payload: bytes) -> None:
        self._session.publish(self._prefix + topic, payload)

    def ping(self, then: Callable[[], None]) -> None:
        self._session.ping(then)

    async def subscribe(self, filters: Sequence[str]) -> list[int]:
        return await self._session.subscribe([self._prefix + pattern for pattern in filters])

    async def serve(self) -> None:
        await self._session.serve()


class Connector:
    def __init__(self, address: Address, client: str, keepalive: float) -> None:
        policy = address.policy
        self.address, self.prefix = address, policy.topic_prefix or ""
        self._client: Client = pkgutil.resolve_name(f"{__package__}.{client}_client:open_session")
        self._tls = policy.tls_context() if address.tls else None
        longest = policy.max_keepalive or _LONGEST_KEEPALIVE
        self._keepalive = min(max(math.ceil(keepalive), 1), longest)

    def new_client_id(self) -> str:
        """Whoever guessed it could evict us."""
        return (self.address.policy.client_id_prefix or "shadowprice-") + secrets.token_hex(5)

    @asynccontextmanager
    async def open(
        self,
        client_id: str,
        filters: Sequence[str],
        receive: Receiver,
        will: Packet | None = None,
        *,
        explain: bool = False,
    ) -> AsyncIterator[Session]:
        """A session whose subscriptions stand. To `explain` a failure takes one more connection."""
        prefix = self.prefix

        def unprefixed(topic: str, payload: bytes) -> None:
            receive(topic.removeprefix(prefix), payload)

        will = will and (prefix + will[0], will[1])
        async with AsyncExitStack() as stack:
            while True:
                login = Login(self.address, self._tls, client_id, self._keepalive, will)
                try:
                    opening = self._client(login, unprefixed if prefix else receive)
                    session = await stack.enter_async_context(opening)
                    break
                except SessionError as error:
                    if not self._shortens_keepalive(error, login):
                        raise (await explained(error, login) if explain else error) from None
            session = _Prefixed(session, prefix) if prefix else session
            await self._subscribe(session, filters)
            yield session

    def _shortens_keepalive(self, error: SessionError, login: Login) -> bool:
        """Mosquitto answers a keep-alive past its max_keepalive with "identifier rejected"."""
        is_rejected = isinstance(error, LoginRefused) and error.code == IDENTIFIER_REJECTED
        if not is_rejected or login.keepalive <= _LEAST_FALLBACK:
            return False
        self._keepalive = min(self._keepalive, max(login.keepalive // 2, _LEAST_FALLBACK))
        return True

    async def _subscribe(self, session: Session, filters: Sequence[str]) -> None:
        for first in range(0, len(filters), _FILTERS_A_PACKET):
            some = filters[first : first + _FILTERS_A_PACKET]
            for pattern, code in zip(some, await session.subscribe(some), strict=False):
                if code >= _SUBSCRIPTION_REFUSED:
                    refusal = f"it refused the subscription to {self.prefix}{pattern}"
                    raise SubscriptionRefused(f"{refusal}. {acl_advice(self.address)}")
