"""The monitor: rounds, the certificate, stopping and the failure detector."""
