"""The little language of `calls/*.txt`. The calls are model-written and model-labelled, and every surname is invented.

    $name = words                   a message to use below
    expectations | D: words | A: $name[old > new][old > new]

The speakers are D (DCO), M (DM), A (driver), ? (unknown, as in audio) and 0 or 1 (unknown, with a voice's number).
`~word` is a word that the recogniser was unsure of. The expectations are:

    complete, mismatch…   the verdicts of the exchanges, parted by commas; or `none`, or `not-complete`
    CTC01                 the last exchange's procedure
    +rule, -rule          a finding that must be raised, or must not
    item=value            what the last order said, with _ for a space
    @typed @line @free    run only with punctuation, only with the line's places, only without them
"""

import re
from functools import cache

from assistant.readback.call import Call, Speaker, Turn
from assistant.readback.judge import judge as judge_with
from assistant.talk_model.installation import sort_remark
from phrasebook.book import Book
from phrasebook.italian.spoken_form import speak_text
from phrasebook.italian.tokens import Word

PLACES = (
    *("Salerno", "Agropoli", "Ascea", "Pisciotta", "Centola", "Vallo della Lucania", "Torre Orsaia", "San Nicola"),
    *("Battipaglia", "Nocera Inferiore", "Nocera Superiore", "Sarno", "Sarni", "Pontecagnano", "Sant'Arsenio"),
)
SPEAKERS = {"D": Speaker.DCO, "M": Speaker.DM, "A": Speaker.DRIVER}


@cache
def book(with_places=True):
    return Book(places=PLACES if with_places else ())


def judge(call, book, territory=None):
    """With the installed talk model."""
    return judge_with(call, book, territory, sort_remark)


def as_vosk(text):
    """Lower case, numbers in words, no punctuation."""
    return re.sub(r"[^\w~…?]+|(?<!…)\?", " ", speak_text(text).lower())


def call(*turns, spoken=False):
    made = []
    for turn in turns:
        who, text = turn.split(": ", 1)
        words = (as_vosk(text) if spoken else text).replace("~ ", "~").split()
        heard = tuple(Word(word.lstrip("~"), sure=word[0] != "~") for word in words)
        made.append(Turn(SPEAKERS.get(who), heard, int(who) if who.isdigit() else None))
    return Call("test", tuple(made))


def cases(path):
    """Each case's line number, expectations and turns."""
    messages = {}

    def expand(use):
        text = messages[use[1]]
        for old, new in re.findall(r"\[(.*?) >(.*?)\]", use[2]):
            assert old in text, f"{path.name}: “{old}” is not in ${use[1]}"
            text = text.replace(old, new.strip(), 1)
        return text

    for number, row in enumerate(path.read_text("utf-8").splitlines(), 1):
        name, row = row.split(" = ", 1) if row.startswith("$") else (None, row)
        row = re.sub(r"\$(\w+)((?:\[.*?\])*)", expand, row)
        if name:
            messages[name[1:]] = row
        elif row and not row.startswith("#"):
            expectations, *turns = row.split(" | ")
            yield number, expectations.split(), turns
