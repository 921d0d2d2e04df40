"""The mathematics of `interference`."""
