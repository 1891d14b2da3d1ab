"""Classifies the free talk around an order as harmless, affecting the order, or not sure. Start at `classification`."""
