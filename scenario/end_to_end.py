"""Reading an `end-to-end` scenario, and generating one of any size."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.limits import MAX_LINKS_WITH_CELLS, MAX_RADIO_USERS
from ..model.end_to_end.problem import EndToEndProblem
from . import backbone, ofdm
from .backbone import ARCS, WIRED_TABLES, read_sources_beside_cells
from .document import Document
from .tables.links import read_links
from .tables.routes import ROUTE_KEYS, read_paths
from .tables.table import Table
from .tables.utilities import UTILITY_KEYS

TABLES = WIRED_TABLES | {
    "cells": (*ROUTE_KEYS, *ofdm.CELL_KEYS),
    "users": ("cell", "gain", "period", *UTILITY_KEYS),
}


def read(document: Document) -> EndToEndProblem:
    links = read_links(document, MAX_LINKS_WITH_CELLS)
    sources = read_sources_beside_cells(document, links)
    cells = Table(document, "cells", MAX_RADIO_USERS)
    users = Table(document, "users", MAX_RADIO_USERS, wide="gain")
    names = cells.names(unique=True) or [f"cell-{row}" for row in range(cells.rows)]
    index = {name: row for row, name in enumerate(names)}
    chosen = users.choices("cell", index, names[0] if cells.rows == 1 else None)
    cell_of = np.array([index[name] for name in chosen])
    wireless = ofdm.read_wireless(cells, users, read_paths(cells, links), cell_of)
    return EndToEndProblem(links, sources, replace(wireless, cell_names=names))


_USERS_A_CELL = 20


def generate(users: int) -> dict[str, Any]:
    radio, cells = ofdm.generate(users), math.ceil(users / _USERS_A_CELL)
    any_cell = {"choice": [f"cell-{cell}" for cell in range(min(cells, 1000))]}
    return {
        **backbone.generate(10 * cells),
        "cells": {"count": cells, "route": {"choice": ARCS}, **radio["cell"]},
        "users": {"cell": any_cell, **radio["users"]},
    }
