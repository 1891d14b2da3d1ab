"""Reads line files and detector events, and works out the duties that the events raise. Start at `engine`."""
