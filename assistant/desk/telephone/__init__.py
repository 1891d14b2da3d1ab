"""Judges calls copied from the telephone system while they go on, and logs them at hang-up. Start at `service`."""
