"""Parses one message into its procedure, its items and its leftover words. Start at `procedure_matcher`."""
