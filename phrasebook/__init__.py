"""What may be said: the formulas as data, Italian as it is spoken, and the matcher between them. Start at `book`."""
