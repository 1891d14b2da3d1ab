"""Read-only questions to the logbook, a module for each subject."""
