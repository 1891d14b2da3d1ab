"""Erases, expires, holds and exports personal data. Start at `erasure`."""
