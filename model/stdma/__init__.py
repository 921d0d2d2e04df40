"""The mathematics of `stdma`."""
