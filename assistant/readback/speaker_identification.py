"""Works out who is speaking in a recording or a transcript, where no label says so."""

from assistant.readback.call import Speaker, Turn
from assistant.readback.message import Message
from phrasebook.formulas.model import Procedure, Side
from phrasebook.matching.parse_result import Reading

_DISPATCHERS = ("DCO", "DM", "DPC")


class UnattributedTurn(Turn):
    """A transcript's turn whose label shows no role. It has a channel if the label is a name or a number."""

    __slots__ = ()


def same_party(one: Speaker | None, other: Speaker | None) -> bool:
    """Returns whether two speakers are the same party. A call has two: the driver, and a dispatcher of either kind."""
    return (one == Speaker.DRIVER) == (other == Speaker.DRIVER)


def other_party(speaker: Speaker | None) -> Speaker:
    return Speaker.DCO if speaker == Speaker.DRIVER else Speaker.DRIVER


def may_start(procedure: Procedure, speaker: Speaker | None) -> bool:
    return any(same_party(speaker, Speaker(role)) for role in procedure.started_by)


class SpeakerIdentifier:
    """Assigns a speaker to each unlabelled turn of a call.

    The evidence, strongest first, is a coded header, the channel or voice, other words, and the order of the turns.
    """

    def __init__(self) -> None:
        self.guessed_speakers: set[int] = set()
        self._by_channel: dict[int, Speaker] = {}
        self._roles_shown = False
        self._awaiting_roles: set[int] = set()

    def speaker_of(self, message: Message, previous: Message | None, current: Message | None) -> Speaker:
        """Returns the speaker of a turn.

        `current` is the order or readback in progress, and `previous` the last turn of any kind.
        """
        ((index, turn),) = message.turns.items()
        if previous and _is_named(turn):
            self._learn_from_label(previous)
        by_words, by_voice = _from_words(message, current), self._from_voice(turn.channel)
        by_header = by_words and message.states_a_procedure and message.reading.procedure.coded and message.reading.side
        speaker = by_words if by_header else by_voice or by_words
        if speaker is None:
            speaker = _from_turn_order(message, previous, current)
            if current:
                self.guessed_speakers.add(index)
        if _is_named(turn):
            self._confirm_role_of_name(index, message, agrees=by_voice is None or same_party(speaker, by_voice))
        if turn.channel is not None and message.states_a_procedure:
            self._by_channel.setdefault(turn.channel, speaker)
        return speaker

    def _learn_from_label(self, message: Message) -> None:
        for turn in message.turns.values():
            if turn.speaker and turn.channel is not None:
                self._by_channel.setdefault(turn.channel, turn.speaker)
                self._roles_shown = True

    def _confirm_role_of_name(self, index: int, message: Message, agrees: bool) -> None:
        """Records whether the speaker of a named turn is only a guess.

        A name's role is a guess until a header or a signature shows it. So is the role of a turn whose header
        contradicts its name.
        """
        if not agrees:
            self.guessed_speakers.add(index)
        elif self._roles_shown or _shows_role(message):
            self._roles_shown = True
            self.guessed_speakers -= self._awaiting_roles
        elif index not in self.guessed_speakers:
            self._awaiting_roles.add(index)
            self.guessed_speakers.add(index)

    def _from_voice(self, channel: int | None) -> Speaker | None:
        if channel is None or not self._by_channel:
            return None
        return self._by_channel.get(channel) or other_party(next(iter(self._by_channel.values())))


def _is_named(turn: Turn) -> bool:
    return isinstance(turn, UnattributedTurn) and turn.channel is not None


def _shows_role(message: Message) -> bool:
    return message.states_a_procedure and bool(message.reading.side or message.reading.value("profile"))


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


def _from_turn_order(message: Message, previous: Message | None, current: Message | None) -> Speaker:
    """Guesses the speaker by assuming that people take turns, unless the words continue the last ones."""
    if previous is None:
        return Speaker.DCO
    if current is None or message.small_talk or message.objects or message.restarts(current):
        return other_party(previous.speaker)
    unfinished = current.reading.missing(Side.REPLY if current.expected else Side.ORDER)
    if unfinished or _may_be_one_turn(message, previous, current):
        return current.speaker or Speaker.DCO
    return other_party(previous.speaker)


def _may_be_one_turn(message: Message, previous: Message, current: Message) -> bool:
    """Returns whether the message may belong to the previous turn.

    A transcriber's segments end with sentences and not with turns, so words that are added to a message must stay in
    it.
    """
    answers = current.expected and (message.says("accept") or message.corrects)
    segment = all(isinstance(turn, UnattributedTurn) for turn in message.turns.values())
    return segment and same_party(previous.speaker, current.speaker) and not answers
