"""`battctl drain` and `calibrate`."""

import argparse

from battd.bus.client import Client
from battd.cli.commands.charge import confirm
from battd.cli.connect import with_daemon
from battd.cli.parser import Commands, add_command
from battd.model.constants import State
from battd.model.requests import Procedure


def add_commands(commands: Commands) -> None:
    add_command(
        commands,
        "drain",
        "discharge to the limit, on the charger",
        "battctl drain",
        "battctl config set charge.drain on  whenever it is above the limit",
        details="It needs firmware that can force a discharge. Unplugging, sleep or "
        "`battctl cancel` ends it.",
    ).set_defaults(run=with_daemon(_drain))
    add_command(
        commands,
        "calibrate",
        "refresh the battery's gauge with one full cycle",
        "battctl calibrate",
        "battctl cancel  end it early",
        details="It charges to full, discharges to charge.calibration_floor on the charger, and "
        "charges again. That takes hours: keep the machine plugged in and awake.",
    ).set_defaults(run=with_daemon(_calibrate))


async def _drain(client: Client, args: argparse.Namespace) -> None:
    await client.start_procedure(Procedure.DRAIN)
    text = "Started. Unplugging, sleep or `battctl cancel` ends it."
    if (await client.status()).state != State.DRAINING:
        text = "There is nothing to drain: the battery is not above its limit."
    await confirm(client, args, text)


async def _calibrate(client: Client, args: argparse.Namespace) -> None:
    await client.start_procedure(Procedure.CALIBRATE)
    text = (
        "Started. It takes hours: keep the machine plugged in and awake. `battctl cancel` ends it."
    )
    await confirm(client, args, text)
