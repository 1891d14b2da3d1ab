"""Holds the railway formulas as data, and matches spoken or typed Italian against them. Start at `book`."""
