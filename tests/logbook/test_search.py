import pytest

from assistant.logbook.queries.calls_without_procedure import bare_calls
from assistant.logbook.queries.exchanges import Filter, find_exchanges
from assistant.readback.call import Speaker
from tests.review.samples import ctc01, log

TRAINS = [
    "21914",
    "2 1 9 1 4",
    "2, 1, 9, 1, 4,",
    "due uno nove uno quattro",
    "ventunomilanovecentoquattordici",
    "21.914",
]
CODES = ["CTC01", "CTC 01", "C.T.C. 01", "ci ti ci zero uno", "CTC zero uno"]


def found(logbook, text):
    wanted = Filter(text=text)
    return sorted(one.call for one in (*find_exchanges(logbook, wanted), *bare_calls(logbook, wanted)))


@pytest.mark.parametrize(
    ("written", "sayings", "searches"),
    [("5836", TRAINS, ["21914", "treno 21914"]), ("CTC01", CODES, ["CTC01", "ctc 01", "CTC-01", "ctc1"])],
)
def test_a_train_or_a_code_is_found_however_it_was_said_with_or_without_a_procedure(
    logbook, written, sayings, searches
):
    log(logbook, [(Speaker.DCO, "Il treno 219140 e la CTC02?")])
    calls = [log(logbook, [(who, text.replace(written, said)) for who, text in ctc01()]) for said in sayings]
    calls += [log(logbook, [(Speaker.DRIVER, f"Scusa, treno {said}, quanto aspettiamo?")]) for said in sayings]
    assert [found(logbook, search) for search in searches] == [calls] * len(searches)


def test_the_recorders_train_and_a_train_only_read_back_are_found(logbook):
    order, (driver, reply) = ctc01()
    call = log(logbook, [order, (driver, reply.replace("5836", "cinquantotto trentasette"))], train="777")
    assert found(logbook, "777") == found(logbook, "5837") == [call]
    assert found(logbook, "583") == []
