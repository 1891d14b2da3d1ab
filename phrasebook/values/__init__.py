"""What can fill a formula's blank: a train, a date, a place. Start at `slot_kinds`, the table of them all."""
