"""Free decoding: the decoder's own words for a window of audio."""

from assistant.speech.engines.whisper.decoder import Hearing, Node

TOKENS_A_SECOND = 6
LOOP_REPEATS = 3
LONGEST_LOOP = 16


def draft(hearing: Hearing, node: Node, seconds: float) -> str:
    """About so many seconds of the words that follow `node`. It stops short where the decoder gives up or loops."""
    decoder, tokens = hearing.decoder, []
    for _ in range(int(TOKENS_A_SECOND * seconds) + 2):
        hearing.evaluate([node])
        if node.best == decoder.end:
            break
        tokens.append(node.best if node.mark is None else node.mark)
        node = node.child(tokens[-1])
        if size := _loop(tokens):
            del tokens[size * (1 - LOOP_REPEATS) :]
            break
    return str(decoder.tokenizer.decode(tokens))


def _loop(tokens: list[int]) -> int:
    """The length of a phrase that has just come several times running. A digit and its comma may do that honestly."""
    sizes = range(3, min(LONGEST_LOOP, len(tokens) // LOOP_REPEATS) + 1)
    return next((size for size in sizes if tokens[-size * LOOP_REPEATS :] == tokens[-size:] * LOOP_REPEATS), 0)
