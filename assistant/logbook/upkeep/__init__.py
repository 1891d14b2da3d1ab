"""Verifying, proving, backing up and redacting a logbook."""
