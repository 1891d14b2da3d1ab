"""The Python names that later releases keep. Everything else in the package may move."""

from assistant.desk.checking import Checker
from assistant.logbook.upkeep.verify import audit_logbook
from assistant.readback.call import Call
from assistant.readback.report import Exchange, Finding, Item, Report, Status, Verdict
from assistant.trackside.duty import Duty
from assistant.trackside.engine import Engine
from assistant.trackside.events import parse_event
from assistant.trackside.line import load_line
from assistant.transcripts import parse_transcript
from phrasebook.user_input import InputError

__all__ = [
    "Call",
    "Checker",
    "Duty",
    "Engine",
    "Exchange",
    "Finding",
    "InputError",
    "Item",
    "Report",
    "Status",
    "Verdict",
    "audit_logbook",
    "load_line",
    "parse_event",
    "parse_transcript",
]
