"""Works out which of a call's faults count, how it scores in the statistics, and its priority for review."""

from sqlite3 import Connection

from assistant.logbook.tables.blind_review_hidden_findings import ALARMS_WITH_SEALED_ANSWER, REVEALING_RULES
from assistant.logbook.tables.fault_attribution import CallSide

OUTCOME = "coalesce(review, confirmation, verdict)"
_FAILED = f"{OUTCOME} IN ('mismatch', 'incomplete', 'unanswered')"
_ITS_FAULTS = "FROM faults f WHERE f.call = exchanges.call AND f.position = exchanges.position"
_WEIGH_FAULTS = (
    "DELETE FROM faults WHERE call = :call AND kind = 'ruled'",
    f"""UPDATE faults SET stands = (
            SELECT {_FAILED} AND (kind = 'finding' OR coalesce(blame, post) IN (post, 'both'))
            FROM exchanges e WHERE e.call = faults.call AND e.position = faults.position)
        WHERE call = :call AND stage = 'verdict'""",
    # A fault that only a reviewer saw is the receiver's, unless they said whose it is. A blind reviewer who did not say
    # may have meant a fault that is already the sender's.
    f"""INSERT INTO faults SELECT call, position, side, 'ruled', '', 'verdict', 1
        FROM exchanges, (SELECT 'dispatcher' AS side UNION SELECT 'driver') WHERE call = :call AND {_FAILED}
        AND coalesce(blame IN (side, 'both'), side != sender AND verdict IN ('complete', 'uncertain')
                     AND NOT (blind AND EXISTS (SELECT 1 {_ITS_FAULTS} AND post = sender AND stands)))
        AND NOT EXISTS (SELECT 1 {_ITS_FAULTS} AND post = side AND stage = 'verdict' AND stands)""",
)
_SEALED = """EXISTS (SELECT 1 FROM draws JOIN samples USING (sample) WHERE call = :call AND closed IS NULL)
             AND NOT EXISTS (SELECT 1 FROM blind_reviews WHERE call = :call)"""
_IS_RIGHT = f"""CASE WHEN {_SEALED} THEN NULL WHEN EXISTS (SELECT 1 {_ITS_FAULTS} AND post = '{{}}' AND stands) THEN 0
                     WHEN {OUTCOME} != 'uncertain' AND sender NOT NULL THEN 1 END"""
_WAITS = f"coalesce(alarm, 0) IN {ALARMS_WITH_SEALED_ANSWER}"
_SUSPEND = f"""
UPDATE faults SET stands = (
    SELECT NOT {_WAITS} FROM exchanges e WHERE e.call = faults.call AND e.position = faults.position)
WHERE call = :call AND stage = 'link' AND what IN {REVEALING_RULES}
"""
# Every sealed exchange has the same urgency and is in no statistic, so that neither reveals its verdict. A trainer who
# passed or doubted an exchange blind has not seen the machine's objections, and is asked again.
_RANK = f"""
UPDATE exchanges SET
    sealed = {_SEALED},
    urgency = CASE WHEN {_SEALED} THEN 1
    WHEN review IS NOT NULL AND NOT (blind AND review IN ('complete', 'uncertain')) THEN 0
    ELSE max(
        iif(review = 'uncertain', 3, 0),
        CASE iif(blind, nullif(verdict, 'uncertain'), {OUTCOME})
            WHEN 'mismatch' THEN 7 WHEN 'incomplete' THEN 5 WHEN 'unanswered' THEN 4 WHEN 'uncertain' THEN 3 ELSE 0 END,
        coalesce((SELECT max(iif(linked, 6, 2)) FROM findings f
                  WHERE f.call = :call AND f.position = exchanges.position AND NOT advisory
                  AND NOT (rule IN {REVEALING_RULES} AND {_WAITS})), 0)) END,
    first_time = CASE WHEN {_SEALED} THEN NULL WHEN {_FAILED} OR earlier = 'failed' THEN 0
                      WHEN {OUTCOME} = 'complete' AND earlier IS NULL THEN 1 END,
    dispatcher_right = {_IS_RIGHT.format(CallSide.DISPATCHER)},
    driver_right = {_IS_RIGHT.format(CallSide.DRIVER)}
WHERE call = :call
"""
# Nobody owes a reply to an order that was withdrawn, or never arrived.
_EXCUSE = "DELETE FROM faults WHERE call = :call AND kind = 'unanswered' AND :call IN (SELECT call FROM interruptions)"


def rank(db: Connection, call: int) -> None:
    for statement in (_EXCUSE, _SUSPEND, _RANK):
        db.execute(statement, {"call": call})


def weigh(db: Connection, call: int) -> None:
    """Recomputes a call's faults and priority after a person's decision."""
    for statement in _WEIGH_FAULTS:
        db.execute(statement, {"call": call})
    rank(db, call)
