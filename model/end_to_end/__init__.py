"""The mathematics of `end-to-end`."""
