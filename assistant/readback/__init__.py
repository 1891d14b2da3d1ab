"""Judges a call's turns, and gives exchanges, verdicts and findings. Start at `judge`.

The package is pure: it uses no files, clock or network.
"""
