"""Finds a dispatcher who hangs up after ordering a movement inside a station."""

import re
from collections.abc import Iterator
from functools import cache

from assistant.readback.attempt import Attempt
from assistant.readback.report import Finding
from assistant.readback.rule_findings import finding, rules
from phrasebook.italian.phonetics import fold


def hang_up_findings(attempt: Attempt) -> Iterator[Finding]:
    """Yields `left-the-line` if the dispatcher's last turn signs off. Someone who speaks again has not left."""
    if not attempt.procedure.within_station or not attempt.answered:
        return
    for message in [message for message in attempt.talk_after if attempt.from_sender(message)][-1:]:
        text = " ".join(word.text for word in message.words)
        if not message.in_doubt and any(_sign_off().fullmatch(fold(part).strip()) for part in re.split("[,.;!]", text)):
            yield finding("left-the-line", words=text)


@cache
def _sign_off() -> re.Pattern[str]:
    """Returns the pattern for a sign-off.

    It must be a whole clause, since «chiudo il segnale» and «non chiudo» mean something else.
    """
    entry = rules()["left-the-line"]
    cues, lead_ins = ("|".join(map(re.escape, fold(entry[key]).split(", "))) for key in ("cues", "lead_ins"))
    return re.compile(f"(?:(?:{lead_ins}) )*(?:{cues})")
