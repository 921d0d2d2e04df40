"""The mathematics of `backbone`."""
