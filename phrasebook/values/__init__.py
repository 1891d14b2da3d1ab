"""Parses the values that fill a formula's slots, such as trains, dates and places. Start at `slot_kinds`."""
