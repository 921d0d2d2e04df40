"""The textbook's methods. Each uses `shadowprice.api` and nothing else, so each can be copied."""
