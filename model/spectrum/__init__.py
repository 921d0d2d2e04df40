"""The mathematics of `spectrum`."""
