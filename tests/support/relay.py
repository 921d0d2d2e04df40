"""A relay on loopback that passes each client's publishes on at a fixed rate, and drops none."""

import socket
import threading
import time
from contextlib import suppress

PUBLISH = 3


def packets(line):
    """The MQTT packets that arrive on a socket."""
    with line.makefile("rb") as stream:
        while packet := stream.read(1):
            size = 0
            for shift in range(0, 28, 7):
                packet += (digit := stream.read(1) or b"\0")
                size |= (digit[0] & 127) << shift
                if digit[0] < 128:
                    break
            yield packet + stream.read(size)


class Relay:
    def __init__(self, port, publishes_a_second):
        self._port, self._pause = port, 1 / publishes_a_second
        self._lines = [socket.create_server(("127.0.0.1", 0))]
        self.url = f"mqtt://127.0.0.1:{self._lines[0].getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for line in self._lines:
            with suppress(OSError):
                line.shutdown(socket.SHUT_RDWR)
            line.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._lines[0].accept()[0]
                broker = socket.create_connection(("127.0.0.1", self._port))
                self._lines += client, broker
                for way in ((client, broker, self._pause), (broker, client, 0)):
                    way[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._forward, args=way, daemon=True).start()

    def _forward(self, source, sink, pause):
        with suppress(OSError):
            for packet in packets(source):
                if pause and packet[0] >> 4 == PUBLISH:
                    time.sleep(pause)
                sink.sendall(packet)
            sink.shutdown(socket.SHUT_WR)
