"""Words an error for a log."""

from traceback import extract_tb

from phrasebook.user_input import InputError

FRAMES_SHOWN = 4


def describe(error: BaseException) -> str:
    """An unforeseen error's own message may hold users' words, so only its place is given."""
    if isinstance(error, InputError):
        return str(error)
    frames = [f"{frame.name}:{frame.lineno}" for frame in extract_tb(error.__traceback__)]
    return f"{type(error).__name__} in {' > '.join(frames[-FRAMES_SHOWN:])}"
