"""The mathematics of `ofdm`."""
