"""Private. The wire: messages, topics, encoding and JSON Schemas."""
