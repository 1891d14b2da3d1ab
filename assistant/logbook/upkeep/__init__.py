"""Verifying, proving and backing up a logbook."""
