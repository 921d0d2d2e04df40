"""Sources and OFDM cells on links: the problem of which three protocols are cases."""
