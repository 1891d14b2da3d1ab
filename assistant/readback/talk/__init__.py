"""Free talk around an order: it is harmless, it affects the order, or that is not sure."""
