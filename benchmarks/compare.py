"""Every method of `backbone` at its best step, on a network of SNDlib."""

from common import sources, table
from shadowprice import api
from shadowprice.experiments.compare import Comparison
from shadowprice.experiments.workers import Workers
from shadowprice.report.pages.ranking import cells_of


def main() -> None:
    scenario = api.build("backbone", **sources("sndlib/abilene", 150))
    with Workers(None) as workers:
        rows = list(Comparison.of(scenario, [], {"broker": "sim"}).run(workers))
    headings, *cells = cells_of(sorted(rows, key=lambda row: row.rank))
    table("compare", [heading.capitalize() for heading in headings], cells)


if __name__ == "__main__":
    main()
