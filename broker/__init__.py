"""Private. The transport: MQTT clients, the embedded broker and the simulated network."""
