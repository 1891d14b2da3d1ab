"""The append-only store, and the only SQL. Start at `store`."""
