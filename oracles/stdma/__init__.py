"""Centralized solvers for `stdma`."""

METHODS = {
    "default": "stdma.column_generation:default",
    "paper": "stdma.column_generation:paper",
    "heuristic": "stdma.column_generation:heuristic",
    "cvxpy": "stdma.conic:solve",
}
