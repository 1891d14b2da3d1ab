"""Loads the models and the dictionary as a service starts, so that the first call does not wait for them."""

import logging

from assistant.desk.checking import Checker
from assistant.desk.error_logging import describe
from assistant.readback.talk.classifier_protocol import without_a_model
from assistant.talk_model import installation
from phrasebook.italian import dictionary
from phrasebook.user_input import InputError

log = logging.getLogger(__name__)


def warm(*checkers: Checker) -> bool:
    """Returns false if a speech model is installed, but cannot be used."""
    dictionary.entry("treno")  # The first unusual word would wait seconds for it.
    try:
        if installation.load() is without_a_model:
            log.warning("all free talk will be queried, until you run `inteso models download %s`", installation.NAME)
    except InputError as error:
        log.error("%s", error)
    try:
        for checker in checkers:
            checker.listener.warm()
    except Exception as error:
        log.warning("audio will be kept, but not checked: %s", describe(error))
        return not checkers[0].listener.has_model
    return True
