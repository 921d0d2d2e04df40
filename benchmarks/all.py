"""Run the benchmarks, and put their tables into the manual.

usage: all.py [NAME...]
"""

import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
PAGES = [HERE.parent / "docs" / name for name in ("benchmarks.md", "multipath.md")]
TABLE = re.compile(r"<!-- (.*) -->\n(?:\|.*\n)*")
NOT_BENCHMARKS = ("all", "common", "release", "peer_")


def main() -> None:
    scripts = (path.stem for path in sorted(HERE.glob("*.py")))
    for name in sys.argv[1:] or [name for name in scripts if not name.startswith(NOT_BENCHMARKS)]:
        print(output := subprocess.check_output([sys.executable, HERE / f"{name}.py"], text=True))
        measured = {table[1]: table[0] for table in TABLE.finditer(output)}
        for page in PAGES:
            text = page.read_text()
            page.write_text(TABLE.sub(lambda old, new=measured: new.pop(old[1], old[0]), text))
        if measured:
            sys.exit(f"the manual has no place for {', '.join(measured)}")


if __name__ == "__main__":
    main()
