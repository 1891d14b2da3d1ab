from assistant.desk.checking import Checker
from assistant.paper.marked_transcript import Script
from assistant.transcripts import parse_transcript


def test_a_row_never_ends_between_the_digits_of_a_number():
    order = "Treno numero 2, 1, 9, 1, 4, inserite limitazione di velocità km/h 150 per treno con allarme caldo."
    report = Checker().judge(parse_transcript(f"DCO: {order}\nADC: {order}", "call"))
    first = Script(report, [None, None]).rows(report.exchanges[0])[0]
    assert " ".join(word.text for word in first.order).startswith("Treno numero 2, 1, 9, 1, 4,")
