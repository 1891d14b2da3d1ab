"""Imports calls and feeds from folders and uploads into the logbook. Start at `call_logging`."""
