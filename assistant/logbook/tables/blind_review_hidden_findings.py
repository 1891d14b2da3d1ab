"""Lists the findings to withhold while an alarm's part B or limit awaits blind review, as they reveal its verdict."""

from sqlite3 import Connection

REVEALING_RULES = ("no-part-b", "movement-before-inspection", "beyond-check-point", "limit-not-prescribed")
"""These findings on one call tell whether another call's part B or limit was complete."""
ALARMS_WITH_SEALED_ANSWER = """(SELECT alarm FROM exchanges WHERE sealed AND alarm NOT NULL
                                AND (instr(tags, ' inspection-report ') OR instr(tags, ' alarm-limit ')))"""


def calls_beside(db: Connection, call: int) -> set[int]:
    """Returns the other calls about this call's alarms, if it was drawn for a sample."""
    sql = """SELECT other.call FROM draws CROSS JOIN exchanges drawn USING (call)
             CROSS JOIN exchanges other USING (alarm)
             WHERE draws.call = :call AND other.call != :call"""
    return {other for (other,) in db.execute(sql, {"call": call})}
