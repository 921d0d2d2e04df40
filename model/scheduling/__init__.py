"""Column generation and the search for feasible sets, for `stdma`."""
