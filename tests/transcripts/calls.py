"""One call, and how to compare what was read with it. The names are invented."""

from assistant.transcripts import parse_transcript

ORDER = (
    "DCO Salerno, Marino, prescrive all'agente di condotta: treno n° 4410 del 2 marzo, fermo al segnale di partenza "
    "di Ascea. Prescrizioni 4 e 5. 4: superate il segnale; velocità ridotta. Data 2 marzo, ore 10:32, DCO Marino."
)
REPLY = (
    "Agente di condotta inteso dal DCO Salerno: treno n° 4410, allarme non selettivo: occorre verificare. "
    "B: proseguite. Agente di condotta richiede al DCO: per treno 4410, ore 10:33"
)
CALL = [("dco", ORDER), ("driver", REPLY), ("dco", "Corretto.")]
LABELLED = [("DCO", ORDER), ("ADC", REPLY), ("DCO", "Corretto.")]


def written(pattern, separator="\n"):
    return separator.join(pattern.format(who=who, text=text, n=n) for n, (who, text) in enumerate(LABELLED, 1))


def turns(text):
    return [(turn.speaker, turn.text) for turn in parse_transcript(text, "call").turns]
