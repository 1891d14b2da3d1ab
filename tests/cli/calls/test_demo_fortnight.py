from assistant.cli.calls.demo_fortnight import invent_fortnight
from assistant.desk.audit.pending_reviews_and_alarms import unnotified_alarms
from assistant.desk.audit.registers import IN_REGISTER
from assistant.desk.audit.statistics import count_figures
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.staff.assigned_drills import drills_due
from assistant.desk.staff.enrolment import add_person
from assistant.logbook.queries.exchanges import Filter, count_exchanges
from assistant.logbook.queries.people import Role
from assistant.logbook.queries.samples import latest_samples
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.logbook.upkeep.verify import audit_logbook
from tests.logbook.samples import LINES


def test_the_fortnight_gives_each_page_something_to_show(tmp_path):
    lines = Lines.load([LINES / "conventional.toml", LINES / "high-speed.toml"])
    with Logbook.open(tmp_path, create=True) as logbook:
        invent_fortnight(logbook, lines, (trainer := add_person(logbook, "Prova", Role.TRAINER)).id)
        figures = count_figures(logbook, Filter(), trainer)
        assert 75 < figures.first_time.percent < 95
        assert (len(figures.by_week), len(figures.notice_minutes)) == (2, 2)
        drivers = figures.by_person[CallSide.DRIVER]
        assert drills_due(logbook, min(drivers, key=lambda person: drivers[person].percent).id)
        assert len({person.name for person in drivers}) < len(drivers)
        assert 5 < count_exchanges(logbook, Filter(pending=True)) < 25
        shown = [Filter(unassigned=True), Filter(finding="wrong-train"), Filter(tag=IN_REGISTER, failed=False)]
        assert all(count_exchanges(logbook, one) for one in (*shown, *(Filter(line=name) for name in lines.names)))
        assert len(list(unnotified_alarms(logbook, Filter()))) == 1
        assert [sample.decided == sample.calls for sample in latest_samples(logbook, 9)] == [False, True]
    assert audit_logbook(tmp_path).problems == []
