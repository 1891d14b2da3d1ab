"""Calls copied from the telephone system: judged while they go on, and logged at hang-up. Start at `service`."""
