"""The commands that write, read and look after the logbook. Start at `record`."""
