"""Works out who is speaking in a recording, where no label says so."""

from dataclasses import replace

from assistant.readback.call import Speaker
from assistant.readback.message import Message
from phrasebook.model import Side


def same_party(one: Speaker | None, other: Speaker | None) -> bool:
    """A call has two parties: the driver, and a dispatcher of either kind."""
    return (one == Speaker.DRIVER) == (other == Speaker.DRIVER)


def _other(speaker: Speaker | None) -> Speaker:
    return Speaker.DCO if speaker == Speaker.DRIVER else Speaker.DRIVER


class Voices:
    def __init__(self) -> None:
        self.presumed: set[int] = set()
        self._by_channel: dict[int, Speaker] = {}

    def attribute(self, message: Message, previous: Message | None, current: Message | None) -> Message:
        """`current` is the order or readback in progress, and `previous` the last turn of any kind."""
        ((index, turn),) = message.turns.items()
        speaker = self._by_channel.get(turn.channel) if turn.channel is not None else None
        if speaker is None and turn.channel is not None and self._by_channel:
            speaker = _other(next(iter(self._by_channel.values())))
        speaker = speaker or _from_header(message, current)
        if speaker is None:
            speaker = _from_course(message, previous, current)
            if current:
                self.presumed.add(index)
        if turn.channel is not None and message.states_a_procedure:
            self._by_channel.setdefault(turn.channel, speaker)
        attributed = replace(message, speaker=speaker)
        attributed.__dict__.update({key: value for key, value in vars(message).items() if key != "speaker"})
        return attributed


def _from_header(message: Message, current: Message | None) -> Speaker | None:
    if not message.states_a_procedure:
        return Speaker.DCO if message.says("notice") else None
    reading = message.reading
    dispatcher = Speaker.DM if "DM" in (reading.value("office"), reading.value("profile")) else Speaker.DCO
    if profile := reading.value("profile"):
        return Speaker.DRIVER if profile not in ("DCO", "DM", "DPC") else dispatcher
    driver_starts = reading.procedure.started_by[0] == Speaker.DRIVER
    if reading.side is None and current and current.reading.procedure is reading.procedure:
        return None
    if reading.side is None and current and reading.procedure.coded:
        return None
    return Speaker.DRIVER if driver_starts == (reading.side != Side.REPLY) else dispatcher


def _from_course(message: Message, previous: Message | None, current: Message | None) -> Speaker:
    """People take turns, unless the words carry on from the last ones."""
    if previous is None:
        return Speaker.DCO
    if current and not message.small_talk and not message.restarts(current) and not message.says("reject"):
        if current.reading.missing(Side.ORDER if current.expected is None else Side.REPLY):
            return current.speaker or Speaker.DCO
    return _other(previous.speaker)
