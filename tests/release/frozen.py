"""What version 0.1.0 wrote and offered. A test that fails on it has found a broken promise."""

import json
from pathlib import Path

RELEASE = Path(__file__).parent / "v0.1"


def read_json(path):
    return json.loads(Path(path).read_text("utf-8"))


COMMANDS = read_json(RELEASE / "commands.json")
SURFACE = read_json(RELEASE / "surface.json")
