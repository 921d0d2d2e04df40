"""What all agents share: hooks, a driver for each mode, and retransmission."""
