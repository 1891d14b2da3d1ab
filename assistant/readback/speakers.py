"""Works out who is speaking in a recording, where no label says so."""

from assistant.readback.call import Speaker
from assistant.readback.message import Message
from phrasebook.model import Procedure, Side
from phrasebook.reading import Reading

_DISPATCHERS = ("DCO", "DM", "DPC")


def same_party(one: Speaker | None, other: Speaker | None) -> bool:
    """A call has two parties: the driver, and a dispatcher of either kind."""
    return (one == Speaker.DRIVER) == (other == Speaker.DRIVER)


def other_party(speaker: Speaker | None) -> Speaker:
    return Speaker.DCO if speaker == Speaker.DRIVER else Speaker.DRIVER


def may_start(procedure: Procedure, speaker: Speaker | None) -> bool:
    return any(same_party(speaker, Speaker(role)) for role in procedure.started_by)


class Voices:
    """The evidence, strongest first: a coded header, the channel or voice, other words, and the course of the call."""

    def __init__(self) -> None:
        self.presumed: set[int] = set()
        self._by_channel: dict[int, Speaker] = {}

    def speaker_of(self, message: Message, previous: Message | None, current: Message | None) -> Speaker:
        """`current` is the order or readback in progress, and `previous` the last turn of any kind."""
        ((index, turn),) = message.turns.items()
        by_words, by_voice = _from_words(message, current), self._from_voice(turn.channel)
        by_header = by_words and message.states_a_procedure and message.reading.procedure.coded and message.reading.side
        speaker = by_words if by_header else by_voice or by_words
        if speaker is None:
            speaker = _from_course(message, previous, current)
            if current:
                self.presumed.add(index)
        if turn.channel is not None and message.states_a_procedure:
            self._by_channel.setdefault(turn.channel, speaker)
        return speaker

    def _from_voice(self, channel: int | None) -> Speaker | None:
        if channel is None or not self._by_channel:
            return None
        return self._by_channel.get(channel) or other_party(next(iter(self._by_channel.values())))


def _from_words(message: Message, current: Message | None) -> Speaker | None:
    if not message.states_a_procedure:
        return Speaker.DCO if message.says("notice") else None
    reading = message.reading
    if profile := reading.value("profile"):
        return _dispatcher(reading) if profile in _DISPATCHERS else Speaker.DRIVER
    if reading.side is None and current and (reading.procedure.coded or current.reading.procedure is reading.procedure):
        return None
    driver_starts = reading.procedure.started_by[0] == Speaker.DRIVER
    return Speaker.DRIVER if driver_starts == (reading.side != Side.REPLY) else _dispatcher(reading)


def _dispatcher(reading: Reading) -> Speaker:
    return Speaker.DM if "DM" in (reading.value("office"), reading.value("profile")) else Speaker.DCO


def _from_course(message: Message, previous: Message | None, current: Message | None) -> Speaker:
    """People take turns, unless the words carry on from the last ones."""
    if previous is None:
        return Speaker.DCO
    if current is None or message.small_talk or message.objects or message.restarts(current):
        return other_party(previous.speaker)
    unfinished = current.reading.missing(Side.REPLY if current.expected else Side.ORDER)
    return (current.speaker or Speaker.DCO) if unfinished else other_party(previous.speaker)
