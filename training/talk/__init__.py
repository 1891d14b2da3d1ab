"""Trains the talk model."""
