"""Inteso: checks and logs recorded railway communications."""
