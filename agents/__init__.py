"""Private. The behaviour: state machines that turn messages into messages, without I/O."""
