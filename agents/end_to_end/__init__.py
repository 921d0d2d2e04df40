"""The agents of `end-to-end` are those of `backbone` and of `ofdm`."""
