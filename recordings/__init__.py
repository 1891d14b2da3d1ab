"""Holds sample calls, lines and a feed. The speech is synthetic and the surnames are invented."""
