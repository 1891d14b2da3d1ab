"""Builds the warning about a faulty readback on the telephone, and sends it to the dispatcher's chat."""

from assistant.conversation.calls import alarm_acknowledgement
from assistant.conversation.core import message_timing, verdict_wording
from assistant.conversation.core.context import Context
from assistant.desk.telephone.active_calls import LiveCall, Stage
from assistant.readback.report import Exchange, Verdict


def warn(ctx: Context, call: LiveCall, exchange: Exchange) -> None:
    """Sends the warning. It is not stored, since it would be stale after a restart."""
    train = call.train or exchange.sent("train")
    when = "in corso" if call.stage == Stage.LIVE else f"iniziata {message_timing.said_when(call.began)}, già finita"
    about = f"{f'treno {train}, ' if train else ''}{'esercitazione' if call.drill else 'telefonata'} {when}"
    text = alarm_acknowledgement.with_line(
        ctx, verdict_wording.verdict(exchange, about, exchange.findings, what_to_do(call, exchange))
    )
    for person in (
        [on_the_call] if (on_the_call := ctx.person(call.dispatcher)) else alarm_acknowledgement.on_watch(ctx)
    ):
        ctx.tell(person.id, text, stored=False)


def what_to_do(call: LiveCall, exchange: Exchange) -> str:
    """Tells the dispatcher to have the whole message repeated. Repeating only the wrong item is not enough."""
    if exchange.verdict == Verdict.UNANSWERED:
        return "Richiama: manca la ripetizione."
    repeat = "ripetere tutto il messaggio"
    labels = [item.label for item in exchange.faults.values()][: verdict_wording.MAX_FAULTS_SHOWN]
    attention = f", con attenzione a: {', '.join(labels)}" if labels else ""
    return f"{'Fai' if call.stage == Stage.LIVE else 'Richiama e fai'} {repeat}{attention}."
