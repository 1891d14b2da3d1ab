from assistant.desk.staff.assigned_drills import drills_due, drills_set, set_drill, withdraw_drill
from assistant.desk.staff.enrolment import invite
from assistant.logbook.queries.people import Role
from tests.logbook.samples import log_call, report


def drill(logbook, person, procedure, passed=True):
    call = log_call(logbook, report(procedure), drill=True, driver=person)
    logbook.append("drill", {"call": call, "passed": passed, "planted": False}, actor=person)


def test_only_the_persons_own_later_passes_of_that_procedure_count_and_each_once(logbook):
    trainer, driver, other = (invite(logbook, "Prova", role).person.id for role in (Role.TRAINER, *[Role.DRIVER] * 2))
    drill(logbook, driver, "CTC01")
    for times in (1, 2):
        set_drill(logbook, driver, "CTC01", times, trainer)
    drill(logbook, other, "CTC01")
    drill(logbook, driver, "BA02")
    drill(logbook, driver, "CTC01", passed=False)
    assert [one.left for one in drills_due(logbook, driver)] == [1, 2]
    for _ in range(2):
        drill(logbook, driver, "CTC01")
    assert [one.left for one in drills_set(logbook, driver)] == [0, 1]
    (due,) = drills_due(logbook, driver)
    withdraw_drill(logbook, driver, due.entry, trainer)
    assert drills_due(logbook, driver) == drills_due(logbook, other) == []
