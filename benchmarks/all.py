"""Run the benchmarks, and put their tables into docs/benchmarks.md.

usage: all.py [NAME...]
"""

import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs/benchmarks.md"
TABLE = re.compile(r"<!-- (.*) -->\n(?:\|.*\n)*")
NOT_BENCHMARKS = ("all", "common", "release", "peer_")


def main() -> None:
    scripts = (path.stem for path in sorted(HERE.glob("*.py")))
    for name in sys.argv[1:] or [name for name in scripts if not name.startswith(NOT_BENCHMARKS)]:
        print(output := subprocess.check_output([sys.executable, HERE / f"{name}.py"], text=True))
        measured = {table[1]: table[0] for table in TABLE.finditer(output)}
        page = TABLE.sub(lambda table, new=measured: new.pop(table[1], table[0]), PAGE.read_text())
        PAGE.write_text(page)
        if measured:
            sys.exit(f"{PAGE} has no place for {', '.join(measured)}")


if __name__ == "__main__":
    main()
