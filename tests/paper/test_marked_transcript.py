from assistant.desk.checking import Checker
from assistant.paper.marked_transcript import MarkedTranscript
from assistant.transcripts import parse_transcript


def test_a_row_never_ends_between_the_digits_of_a_number():
    order = "Treno numero 2, 1, 9, 1, 4, inserite limitazione di velocità km/h 150 per treno con allarme caldo."
    report = Checker().judge(parse_transcript(f"DCO: {order}\nADC: {order}", "call"))
    first = MarkedTranscript(report, [None, None]).rows(report.exchanges[0])[0]
    assert " ".join(word.text for word in first.order).startswith("Treno numero 2, 1, 9, 1, 4,")


def test_words_carry_their_roles_in_the_rows_and_in_the_turns_between():
    order = "Treno 2191, inserite limitazione di velocità km/h 150 per treno con allarme caldo."
    report = Checker().judge(parse_transcript(f"DCO: {order}\nDCO: Forse.\nADC: Ehm, {order}", "call"))
    script = MarkedTranscript(report, [None] * 3)
    assert [word.role for word in script.turns[1].words] == ["unexplained"]
    assert [word.role for word in script.rows(report.exchanges[0])[0].reply[:3]] == ["harmless", "formula", "value"]
