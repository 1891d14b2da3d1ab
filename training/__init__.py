"""Trains Inteso's own weights: the phone head with `python -m training`, and the talk model with `training.talk`."""
