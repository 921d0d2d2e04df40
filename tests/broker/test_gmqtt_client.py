import random
from types import SimpleNamespace

import pytest

from shadowprice.broker.gmqtt_client import _publish_header, _Reader


@pytest.mark.parametrize("seed", range(5))
def test_the_stream_may_be_cut_anywhere(seed):
    draw, heard = random.Random(seed), []
    sizes = draw.sample([0, 1, 122, 123, 124, 16_378, 16_379, 300], 8)
    sent = [("a/b", draw.randbytes(size)) for size in sizes]
    stream = b"".join(_publish_header(5 + len(p), 3) + b"a/b" + p for _, p in sent)
    stream += b"\xd0\x00" + b"\x90\x03\x00\x01\x00"
    connection = SimpleNamespace(put_package=lambda packet: heard.append(packet.cmd))
    read = _Reader(connection, lambda *got: heard.append(got), [lambda: heard.append("pong")])
    unread = b""
    while stream:
        cut = draw.choice([1, 1, 2, 100])
        unread, stream = unread + stream[:cut], stream[cut:]
        unread = unread[read(unread) :]
    assert (heard, unread) == ([*sent, "pong", 0x90], b"")
