"""Read-only queries on the logbook, with a module for each subject."""
