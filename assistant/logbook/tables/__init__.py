"""The tables that are derived from the chain, and their migrations. Start at `schema`."""
