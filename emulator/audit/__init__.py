"""The runner knows the whole scenario, so it checks what the agents say before it vouches."""
