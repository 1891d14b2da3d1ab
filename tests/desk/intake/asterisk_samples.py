"""Rows as Asterisk writes them in `Master.csv`. The names and numbers are invented."""

CALL_ID = "1772443920.17"
"""Of a call made on 2 March 2026, at 10:32 in Italy."""


def master_row(caller="20531801", start="2026-03-02 10:32:00", outcome="ANSWERED", optional=f',"{CALL_ID}",""'):
    return (
        f'"","{caller}","4410","gsmr","""Serra, Eva"" <{caller}>","PJSIP/gsmr-00000011","PJSIP/4410-00000012",'
        f'"Dial","PJSIP/4410,30","{start}",,"{start}",41,38,"{outcome}","DOCUMENTATION"{optional}\n'
    )
