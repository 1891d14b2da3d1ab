"""`inteso dial`: plays a recording as a live telephone call."""

import asyncio
import re
from pathlib import Path

import click

from assistant.cli.shared import common
from assistant.telephone.codecs import CODECS
from assistant.telephone.journal import Joined
from assistant.telephone.settings import Address
from assistant.telephone.siprec_client import DialOptions, streams_of
from assistant.telephone.siprec_client import dial as play


@click.command()
@click.argument("recording", type=common.PATH)
@click.option("--to", metavar="HOST:PORT", required=True, type=Address.parse, help="The recorder: `telephone.listen`.")
@click.option("--train", metavar="N", help="Call from this train's GSM-R functional number.")
@click.option("--driver", metavar="NAME", default="", help="The name that the telephone system gives the driver.")
@click.option("--dispatcher", metavar="WHO", help="The dispatcher's name or staff number.")
@click.option("--drill", is_flag=True, help="Have the call logged as a drill.")
@click.option(
    "--codec", type=click.Choice(list(CODECS), case_sensitive=False), default="G722", help="By default, G722."
)
@click.option("--loss", type=click.FloatRange(0, 100), metavar="PERCENT", default=0, help="Drop this share of packets.")
@click.option("--jitter", type=click.FloatRange(0, 5000), metavar="MS", default=0, help="Delay each by up to this.")
@click.option(
    "--hold",
    type=click.FloatRange(0, 600),
    metavar="SECONDS",
    default=3,
    show_default=True,
    help="Stay on the line for this long after the recording.",
)
def dial(
    recording: Path,
    to: Address,
    train: str | None,
    driver: str,
    dispatcher: str | None,
    drill: bool,
    codec: str,
    loss: float,
    jitter: float,
    hold: float,
) -> None:
    """Play a recording to a SIPREC recorder as a live call, in real time."""
    if train and not re.fullmatch(r"[0-9]{1,8}", train):
        raise click.BadParameter("a train's number has 1 to 8 digits", param_hint="--train")
    parties = [Joined(f"2{train:0>5}01" if train else "driver", driver), Joined("dispatcher", dispatcher or "")]
    how = DialOptions(codec.upper(), parties, drill, loss / 100, jitter / 1000, hold)
    streams = streams_of(recording)
    asyncio.run(play(streams, to, how, lambda: click.echo(f"{to} has answered. Playing the recording.")))
    click.echo("Hung up.")
