"""Takes a detector out of service after three consecutive trains raised an alarm and nothing was found.

The rule is in Disp. 48/2001 art. 5.2 d and Disp. 51/2005 art. 4.2 d. Trains count in the order in which they passed the
detector, not that in which their inspections were reported.
"""

from assistant.trackside.events import Transit, service_day
from assistant.trackside.rules import outages
from assistant.trackside.state import Passage, RuleContext

TRAINS_RUNNING = 3
# An inspection still counts after this many later trains have passed the same way.
PASSAGES_KEPT = 50


def note_passage(step: RuleContext, transit: Transit) -> None:
    way = (transit.detector, transit.direction)
    earlier = step.state.passages.get(way, ())
    # One clean pass breaks a run as well as many.
    if transit.in_alarm or (earlier and earlier[-1].transit.in_alarm):
        step.state.passages[way] = (*earlier, Passage(transit))[-PASSAGES_KEPT:]


def note_nothing_found(step: RuleContext, transit: Transit) -> None:
    way = (transit.detector, transit.direction)
    passages = step.state.passages[way] = tuple(
        Passage(transit, nothing_found=True) if passage.transit is transit else passage
        for passage in step.state.passages.get(way, ())
    )
    for start in range(len(passages)):
        run = [passage.transit for passage in passages[start : start + TRAINS_RUNNING] if passage.nothing_found]
        if len({(each.train, service_day(each.at)) for each in run}) == TRAINS_RUNNING:
            step.require(
                "detector-out-of-service",
                train=None,
                detector=transit.detector,
                direction=transit.direction,
                trains=[each.train for each in run],
            )
            outages.take_out(step, transit.detector)
            return
