"""The append-only, hash-chained store. No other package uses SQL. Start at `store`."""
