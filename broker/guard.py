"""A script that runs the embedded broker for as long as its own standard input is open.

The system closes that pipe however the parent ends, so the broker cannot outlive it.
"""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

# Without the two limits, the server refuses the 1,001st subscription or stalls for 30 s.
# An older server lacks the first, and accepts an unknown key only if it is used as a variable.
_CONFIG = """
server_name: embedded
listen: "127.0.0.1:-1"
max_payload: 1MB
max_pending: 1GB
write_deadline: "120s"
jetstream {
  store_dir: "store"
  limits { default_max_consumers: -1, max_ha_assets: $default_max_consumers }
}
mqtt { listen: "127.0.0.1:-1", max_ack_pending: 8000 }
"""


def main(server: str, folder: str) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        Path(folder, "nats.conf").write_text(_CONFIG)
        broker = subprocess.Popen([server, "-c", "nats.conf"], cwd=folder, stdin=subprocess.DEVNULL)
        try:
            os.close(2)  # Now the parent sees the log end when the broker does.
            sys.stdin.read()
        finally:
            broker.kill()
            broker.wait()
    finally:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
