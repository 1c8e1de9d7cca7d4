"""Clients that behave badly: python -m bench.crowd KIND. Each prints a tally when it is stopped."""

import asyncio
import json
import signal
import sys
from collections import Counter

from battd.bus import api
from battd.bus.transport.connection import PROPERTIES, Connection, RemoteError
from battd.bus.transport.dbus_next_fixes import Message

READERS = 50
_READS = (
    (f"{PROPERTIES}.GetAll", "s", [api.INTERFACE]),
    (f"{api.INTERFACE}.Refresh", "", []),
    (f"{api.INTERFACE}.GetSettings", "", []),
    (f"{api.INTERFACE}.Explain", "", []),
)
_CHANGES = [(f"{api.INTERFACE}.SetChargeLimit", "u", [limit]) for limit in (70, 80)]


async def _repeat(connection, calls, tally):
    while True:
        for call in calls:
            try:
                await connection.call(api.NAME, api.PATH, *call)
                tally["answered"] += 1
            except RemoteError as error:
                tally[error.name.rpartition(".")[2]] += 1


async def read(tally):
    connections = [await Connection.open() for _ in range(READERS)]
    await asyncio.gather(*(_repeat(connection, _READS, tally) for connection in connections))


async def flood(tally):
    connection = await Connection.open()
    await asyncio.gather(*(_repeat(connection, _CHANGES, tally) for _ in range(100)))


async def never_read(tally):
    connection = await Connection.open()
    await connection.ask_broker("AddMatch", "s", f"sender='{api.NAME}'")
    asyncio.get_running_loop().remove_reader(connection._bus._fd)
    while True:
        await connection.has_room.wait()
        for _ in range(10):
            call = Message(api.NAME, api.PATH, PROPERTIES, "GetAll", signature="s")
            call.body = [api.INTERFACE]
            connection.post(call)
            tally["sent"] += 1
        await asyncio.sleep(0.01)


async def main(kind):
    tally = Counter()
    job = asyncio.create_task({"read": read, "flood": flood, "never-read": never_read}[kind](tally))
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, job.cancel)
    await asyncio.wait([job])
    print(json.dumps(tally), flush=True)
    return 0 if job.cancelled() else job.result()


if __name__ == "__main__":
    sys.exit(asyncio.run(main(sys.argv[1])))
