"""Plays a recording as a live telephone call whenever someone has the demo's `/desk` page open."""

import asyncio
from datetime import timedelta
from pathlib import Path

from assistant.cli.shared.common import complain
from assistant.desk.health import Health
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.telephone.active_calls import ActiveCalls
from assistant.desk.telephone.service import run_telephones
from assistant.logbook import clock
from assistant.telephone.settings import Address, RecorderSettings, Telephone
from assistant.telephone.siprec_client import DialOptions, dial, streams_of
from phrasebook.user_input import InputError

WATCHING_WITHIN = timedelta(seconds=2)
HOLD_SECONDS = 8


async def run_demo_telephone(
    home: Path, lines: Lines, recording: Path, board: ActiveCalls, health: Health, stop: asyncio.Event
) -> None:
    addresses: list[str] = []

    async def keep_dialling() -> None:
        streams = await asyncio.to_thread(streams_of, recording)
        while True:
            is_watched = board.viewed_at and clock.now() - board.viewed_at < WATCHING_WITHIN
            if addresses and is_watched and not board.calls():
                try:
                    await dial(streams, Address.parse(addresses[-1]), DialOptions(hold=HOLD_SECONDS))
                except InputError as error:
                    complain(str(error))
            await asyncio.sleep(1)

    dialling = asyncio.create_task(keep_dialling())
    try:
        telephone = Telephone(RecorderSettings(listen="127.0.0.1:0"), lines.names[0])
        await run_telephones(home, lines, [telephone], board, health, stop, ready=addresses.append)
    finally:
        dialling.cancel()
        await asyncio.gather(dialling, return_exceptions=True)
