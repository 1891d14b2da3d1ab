"""Invents two weeks of data for `inteso demo --serve`, around the day of the bundled recordings.

The people, their habits and the trainer's decisions are made up. Every call is judged and logged as a real one is.
"""

from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from random import Random

from assistant.cli.calls.demo_dialogues import Scene, Slip
from assistant.desk.alarms.event_logging import EventRecorder
from assistant.desk.audit import sampling
from assistant.desk.checking import Checker
from assistant.desk.intake.call_logging import CallRecorder, decide, exchanges_of
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.intake.recorders.metadata_logging import on_train
from assistant.desk.staff.assigned_drills import set_drill
from assistant.desk.staff.call_participants import Party, assign
from assistant.desk.staff.enrolment import add_person
from assistant.logbook.queries import samples
from assistant.logbook.queries.call_data_classes import Circumstances
from assistant.logbook.queries.exchanges import Filter, find_exchanges
from assistant.logbook.queries.people import Role
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.readback.call import Call, Speaker, Turn
from assistant.readback.report import Verdict
from assistant.trackside.events import ROME
from assistant.trackside.simulator import simulate

FIRST_DAY, DAYS = date(2026, 2, 23), 14
USUAL_SLIPS = {Slip.MENDED: 0.05, Slip.SILENCE: 0.01}
LEARNING = 0.5
"""The factor by which habitual mistakes become rarer in the second week."""
UNLISTED_SHARE = 0.03


@dataclass(frozen=True, eq=False)
class _Character:
    name: str
    role: Role
    habits: dict[Slip, float] = field(default_factory=dict)
    """How often they make each kind of mistake."""


@dataclass(frozen=True)
class _Depot:
    dispatchers: tuple[_Character, ...]
    drivers: tuple[_Character, ...]
    trains: tuple[str, ...]
    procedures: tuple[str, ...]
    calls_a_day: int


MARINO, FONTANA = _Character("Rita Marino", Role.DCO), _Character("Luca Fontana", Role.DRIVER)
LEARNER = _Character("Davide Sorrentino", Role.DRIVER, {Slip.MENDED: 0.4, Slip.BARE: 0.25})
DEPOTS = (
    _Depot(
        (
            MARINO,
            _Character("Paolo Greco", Role.DCO, {Slip.PASSED: 0.16}),
            _Character("Elena Vitale", Role.DCO, {Slip.NO_DATE: 0.16}),
        ),
        (FONTANA, LEARNER, *(_Character(name, Role.DRIVER) for name in ("Sara Caputo", "Marco Esposito", "Ivo Serra"))),
        ("21914", "21917", "5836", "5841", "3714", "3719", "8140", "55214"),
        ("CTC01", "CTC01", "CTC01", "CTC03", "CTC03", "CTC04", "BA02", "BA02", "SCC01", "SR01"),
        11,
    ),
    _Depot(
        (_Character("Chiara Bellini", Role.DCO),),
        (_Character("Marco Esposito", Role.DRIVER, {Slip.MENDED: 0.1}), _Character("Giulia Neri", Role.DRIVER)),
        ("9512", "9527", "9604", "9641"),
        ("SCC01", "SCC02"),
        3,
    ),
)
ALARMS = {2: True, 10: True, 12: False}
"""Maps the day of each alarm to whether it was notified."""
CHATTER = (
    Turn.typed(Speaker.DRIVER, "Buongiorno, quanto dobbiamo aspettare ancora?"),
    Turn.typed(Speaker.DCO, "Una decina di minuti, per un incrocio."),
)


def invent_fortnight(logbook: Logbook, lines: Lines, trainer: int) -> None:
    """Logs the two weeks on the two sample `lines`. The first is reviewed, and the second is left for the user."""
    with logbook.transaction():
        recorded = {logged.call: logged for logged in find_exchanges(logbook, Filter())}
        railway = _Railway(logbook, trainer)
        for call in recorded:
            railway.name(call, MARINO, FONTANA)
        for day in range(DAYS):
            for checker, depot in zip(lines.checkers, DEPOTS, strict=True):
                railway.work(checker, depot, day)
            railway.arrival(lines.checkers[0], day)
            if day in ALARMS:
                railway.alarm(lines.checkers[0], day, notified=ALARMS[day])
        railway.oddities(lines.checkers[0])
        railway.train_the_learner(lines.checkers[0])
        railway.review()


def _moment(day: int, hour: int, minute: int = 0) -> datetime:
    return datetime.combine(FIRST_DAY + timedelta(days=day), time(hour, minute), ROME)


def _scene(checker: Checker, at: datetime, train: str, dispatcher: _Character, driver: _Character) -> Scene:
    return Scene(checker, at, train, dispatcher.name.split()[-1], driver.name.split()[-1])


class _Railway:
    def __init__(self, logbook: Logbook, trainer: int) -> None:
        self._logbook, self._trainer, self._chance = logbook, trainer, Random(3)
        cast = [one for depot in DEPOTS for one in (*depot.dispatchers, *depot.drivers)]
        self._people = {
            one: add_person(logbook, one.name, one.role, str(self._chance.randint(810_000, 899_999))) for one in cast
        }

    def name(self, call: int, dispatcher: _Character, driver: _Character | None) -> None:
        """Assigns a call's parties. With no driver, the recorder is taken to have given a surname that two share."""
        crew = Party(self._people[driver]) if driver else Party(None, "Esposito")
        assign(self._logbook, call, {CallSide.DISPATCHER: Party(self._people[dispatcher]), CallSide.DRIVER: crew}, None)

    def work(self, checker: Checker, depot: _Depot, day: int) -> None:
        chance = self._chance
        for minute in sorted(chance.sample(range(7 * 60, 22 * 60), depot.calls_a_day)):
            dispatcher = depot.dispatchers[(day + minute // (14 * 60)) % len(depot.dispatchers)]
            driver, procedure = chance.choice(depot.drivers), chance.choice(depot.procedures)
            habits = USUAL_SLIPS | driver.habits | dispatcher.habits if procedure != "SR01" else {}
            ease = LEARNING if day >= DAYS // 2 else 1
            slip = next((slip for slip, share in habits.items() if chance.random() < share * ease), None)
            scene = _scene(checker, _moment(day, *divmod(minute, 60)), chance.choice(depot.trains), dispatcher, driver)
            call = self._log(scene, scene.coded(procedure, chance, slip))
            self.name(call, dispatcher, None if chance.random() < UNLISTED_SHARE else driver)

    def alarm(self, checker: Checker, day: int, *, notified: bool) -> None:
        assert checker.line
        events = simulate(checker.line, day, scenario="selective-alarm", start=_moment(day, 6))
        EventRecorder(self._logbook, checker.line).take(
            [event.model_copy(update={"id": f"{event.at:%m%d}-{number}"}) for number, event in enumerate(events, 1)]
        )
        box = {"km": "42+750", "kind_1": "assoluto", "axle_1": "14", "side_1": "destra"}
        parts = ((21 + day // 2, "M40RTB-A", box), (41, "M40RTB-B", {"no_limit": "sì"})) if notified else ()
        for minute, form, said in parts:
            scene = _scene(checker, _moment(day, 6, minute), "3712", MARINO, FONTANA)
            numbers = (f"{day + 1}/{minute + 20}", f"{day + 3}/{minute + 45}")
            self.name(self._log(scene, scene.form(form, numbers, **said)), MARINO, FONTANA)

    def arrival(self, checker: Checker, day: int) -> None:
        """Logs a numbered arrival message, so that the M100b has something to show."""
        driver, dispatcher = self._chance.choice(DEPOTS[0].drivers), DEPOTS[0].dispatchers[day % 3]
        scene = _scene(checker, _moment(day, 22, self._chance.randint(5, 50)), "8147", dispatcher, driver)
        numbers = (f"{day + 2}/{self._chance.randint(10, 99)}", f"{day + 20}/{self._chance.randint(10, 99)}")
        self.name(self._log(scene, scene.form("GIUNTO", numbers, place="Policastro")), dispatcher, driver)

    def oddities(self, checker: Checker) -> None:
        """Logs an order to another train than the one on the line, and a call that holds no procedure."""
        scene = _scene(checker, _moment(11, 16, 5), "21917", MARINO, FONTANA)
        self.name(self._log(replace(scene, train="21914"), scene.coded("CTC03", self._chance)), MARINO, FONTANA)
        self.name(self._log(replace(scene, at=_moment(9, 11, 40)), list(CHATTER)), MARINO, FONTANA)

    def train_the_learner(self, checker: Checker) -> None:
        learner = self._people[LEARNER].id
        for procedure in ("CTC01", "BA02"):
            set_drill(self._logbook, learner, procedure, 3, self._trainer)
        for day, procedure, slip in (
            (7, "CTC01", Slip.BARE),
            *((n, "CTC01", None) for n in (7, 8, 9)),
            (10, "BA02", None),
        ):
            scene = _scene(checker, _moment(day, 18, 0 if slip else 10), "5836", MARINO, LEARNER)
            report = checker.judge(Call("esercitazione", tuple(scene.coded(procedure, self._chance, slip))))
            call = CallRecorder.using(self._logbook, checker).record(
                report, Circumstances(scene.at, driver=learner, drill=True), actor=learner
            )
            self._logbook.append("drill", {"call": call, "passed": not slip, "planted": False}, actor=learner)

    def review(self) -> None:
        """Adds reviews.

        The invented trainer agrees with the machine, so the demo's accuracy figures measure nothing.
        """
        logbook, sunday = self._logbook, FIRST_DAY + timedelta(days=6)
        first = sampling.draw(logbook, FIRST_DAY, sunday, None, 4, "prima-settimana", self._trainer)
        for call in samples.sealed_calls(logbook, first or 0):
            self._decide_blind(call)
        for logged in list(find_exchanges(logbook, Filter(until=sunday, pending=True))):
            decide(logbook, "review", logged, logged.exchange.verdict, self._trainer)
        week = (sunday + timedelta(days=2), sunday + timedelta(days=7))
        second = sampling.draw(logbook, *week, None, 1, "seconda-settimana", self._trainer)
        for call in samples.sealed_calls(logbook, second or 0)[::2]:
            self._decide_blind(call)

    def _decide_blind(self, call: int) -> None:
        exchanges = exchanges_of(self._logbook, call)
        verdicts: dict[int, Verdict] = {logged.position: logged.exchange.verdict for logged in exchanges}
        sampling.decide_blind(self._logbook, exchanges, verdicts, self._trainer)

    def _log(self, scene: Scene, turns: list[Turn]) -> int:
        report = scene.checker.judge(Call(f"inventata-{scene.at:%Y%m%d-%H%M}.txt", tuple(turns)))
        known = Circumstances(scene.at, train=scene.train)
        return CallRecorder.using(self._logbook, scene.checker).record(on_train(report, scene.train), known)
