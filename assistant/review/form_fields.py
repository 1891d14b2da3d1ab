"""The validated types of query parameters and form fields."""

from datetime import date
from typing import Annotated, Literal
from urllib.parse import urlencode

from pydantic import BaseModel, Field

from assistant.logbook.queries.exchanges import Filter
from assistant.logbook.queries.statistic_definitions import Measure, Result
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.readback.report import Verdict
from assistant.trackside.events import YEARS

MAX_FIELD_LENGTH = 500

Number = Annotated[int, Field(ge=1, lt=2**53)]
Day = Annotated[date, Field(ge=date(YEARS[0], 1, 1), le=date(YEARS[-1], 12, 31))]
Page = Annotated[int, Field(ge=1, le=10**6)]
Minutes = Annotated[int, Field(ge=-1, le=10**6)]
Text = Annotated[str, Field(max_length=MAX_FIELD_LENGTH)]


class Query(BaseModel):
    def given(self, **changes: object) -> dict[str, object]:
        """Returns the fields that differ from their defaults, to repeat in a form or a URL."""
        values = self.model_dump(mode="json", exclude_defaults=True) | changes
        return {name: value for name, value in values.items() if value is not None}

    def link(self, **changes: object) -> str:
        return "?" + urlencode(self.given(**changes))


class Period(Query):
    since: Day | None = None
    until: Day | None = None
    line: Text | None = None

    @property
    def filter(self) -> Filter:
        return Filter(since=self.since, until=self.until, line=self.line)


class Counted(Query):
    """The parameters that narrow a list to the exchanges behind a statistic.

    Each is the `Filter` field of that name.
    """

    has_procedure: bool | None = None
    procedure: Text | None = None
    verdict: Verdict | None = None
    post: CallSide | None = None
    sent: bool | None = None
    fault: Literal["mismatch", "missing", "unanswered", "bare", "finding", "ruled"] | None = None
    item: Text | None = None
    measure: Measure | None = None
    result: Result | None = None
    notice_over: Minutes | None = None
    notice_within: Minutes | None = None
    sample: Number | None = None
    sampled: bool | None = None
    sealed: bool | None = None
