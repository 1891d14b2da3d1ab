"""The append-only store, and the only SQL."""
