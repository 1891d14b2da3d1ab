"""Lines, detector events and the duties that they raise. Start at `engine`."""
