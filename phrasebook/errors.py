"""The one error that users see."""


class InputError(Exception):
    """Something a user gave cannot be used. The message is one line that names the cause."""
