"""Watches a call recorder's folder, and reads metadata from its lists and file names. Start at `watching`."""
