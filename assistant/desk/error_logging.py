"""Describes an exception for the log, without revealing users' words."""

from traceback import extract_tb

from phrasebook.user_input import InputError

FRAMES_SHOWN = 4


def describe(error: BaseException) -> str:
    """Returns an InputError's message.

    For any other error it gives the class and place, as the message may quote users.
    """
    if isinstance(error, InputError):
        return str(error)
    frames = [f"{frame.name}:{frame.lineno}" for frame in extract_tb(error.__traceback__)]
    return f"{type(error).__name__} in {' > '.join(frames[-FRAMES_SHOWN:])}"
