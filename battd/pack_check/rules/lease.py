"""Rules for the lease and the safe state."""

import asyncio
import contextlib

from battd.hardware.pack.errors import Refused
from battd.hardware.pack.protocols import registers as reg
from battd.hardware.pack.protocols.registers import Capability, Control, Fault
from battd.model.text import listed
from battd.pack_check.probe import SWITCH_S, Probe, named
from battd.pack_check.rule import Broken, NotApplicable, Rule, require

_GRACE_S = 0.5  # how late a lease may end
_BEAT_S = 0.2
_LONG_S = reg.LONGEST_SHORT_LEASE_S + 1


async def _lease(probe: Probe) -> str:
    for seconds in (7, 9, 0):
        with contextlib.suppress(Refused):
            await probe.lease(seconds)
        word = await probe.read(Control.LEASE)
        require(word == seconds, f"after a write of {seconds}, Lease reads {word}")
    return "7, 9 and 0 read back"


async def _needs_lease(probe: Probe) -> str:
    found = probe.found.words
    writes = {
        "Heartbeat": (Control.HEARTBEAT, await probe.read(Control.HEARTBEAT) ^ 1),
        "Overlap": (Control.OVERLAP, 201 if found[Control.OVERLAP] == 200 else 200),
        "ChargeMask": (Control.CHARGE_MASK, await probe.read(Control.CHARGE_MASK) ^ 1),
        "charging inhibit": (
            Control.SYSTEM_STATE,
            found[Control.SYSTEM_STATE] ^ reg.CHARGING_INHIBIT,
        ),
    }
    connected = await probe.read(Control.CONNECT_MASK)
    if others := [mask for mask in await probe.usable() if mask != connected]:
        writes["ConnectMask"] = (Control.CONNECT_MASK, others[0])
    if probe.has(Capability.SHUNTS):
        writes["ShuntMask"] = (Control.SHUNT_MASK, 1)
    for name, (command, value) in writes.items():
        await probe.must_refuse(command, value, f"{name} with no lease")
    return f"{len(writes)} writes refused"


async def _quiet_takeover(probe: Probe) -> str:
    names: dict[int, str] = {
        Control.RELAY_FEEDBACK: "RelayFeedback",
        Control.CONNECT_MASK: "ConnectMask",
        Control.CHARGE_MASK: "ChargeMask",
    }
    before = await probe.link.fetch(0, list(names))
    closed, wanted = before[Control.RELAY_FEEDBACK] & 0xF, before[Control.CONNECT_MASK]
    require(
        closed == wanted, f"with no lease, ConnectMask is {wanted} but it runs on {named(closed)}"
    )
    await probe.lease()
    await asyncio.sleep(0.2)
    for command, word in (await probe.link.fetch(0, list(names))).items():
        require(
            word == before[command],
            f"{names[command]} went from 0x{before[command]:04X} to 0x{word:04X}",
        )
    return f"it stayed on {named(closed)}"


async def _run_out(probe: Probe) -> float:
    """Takes a lease of 1 s, and returns how long it was until it was seen to have ended."""

    async def ended() -> bool:
        return not await probe.read(Control.LEASE)

    asked_at = probe.now()
    await probe.lease(1)
    require(await probe.until(ended, 1 + _GRACE_S), f"a 1 s lease outlived {1 + _GRACE_S:g} s")
    return probe.now() - asked_at


async def _expiry(probe: Probe) -> str:
    seconds = await _run_out(probe)
    require(seconds >= 0.9, f"a 1 s lease had ended after {seconds:.2f} s")
    return f"a 1 s lease had ended after {seconds:.2f} s"


async def _expiry_flag(probe: Probe) -> str:
    await _run_out(probe)
    for _ in range(2):  # a read must not clear it
        require(await probe.read(Control.FAULTS) & Fault.LEASE_EXPIRED, "it is clear after expiry")
    await probe.lease()
    require(not await probe.read(Control.FAULTS) & Fault.LEASE_EXPIRED, "it outlives a new lease")
    return "set, then cleared"


async def _heartbeat(probe: Probe) -> str:
    started = sent_at = probe.now()
    await probe.lease(2)
    while sent_at < started + 2 + _GRACE_S:
        await asyncio.sleep(_BEAT_S)
        previous, sent_at = sent_at, probe.now()
        with contextlib.suppress(Refused):
            await probe.beat()
        if not await probe.read(Control.LEASE):
            if probe.now() - previous > 1.5:
                raise NotApplicable("this machine stalled between two heartbeats; run it again")
            raise Broken(f"a 2 s lease ended after {sent_at - started:.1f} s of heartbeats")
    return f"a 2 s lease lived for {sent_at - started:.1f} s"


async def _stale_heartbeat(probe: Probe) -> str:
    same = await probe.read(Control.HEARTBEAT)

    async def ended() -> bool:
        await asyncio.sleep(_BEAT_S)
        with contextlib.suppress(Refused):
            if await probe.read(Control.LEASE):
                await probe.write(Control.HEARTBEAT, same)
                return False
        return True

    await probe.lease(1)
    require(await probe.until(ended, 1 + _GRACE_S), f"writing {same} again kept a 1 s lease alive")
    return "the lease ran out"


async def _no_revival(probe: Probe) -> str:
    await _run_out(probe)
    with contextlib.suppress(Refused):
        await probe.beat()
    word = await probe.read(Control.LEASE)
    require(not word, f"after a late heartbeat, Lease reads {word}")
    return "Lease stayed at 0"


async def _long_lease(probe: Probe) -> str:
    await probe.lease(_LONG_S)
    if not probe.has(Capability.SHUNTS):
        return f"{_LONG_S} s accepted"
    await probe.must_refuse(Control.SHUNT_MASK, 1, f"a shunt under a {_LONG_S} s lease")
    await probe.lease()
    await probe.write(Control.SHUNT_MASK, 1)
    await probe.must_refuse(Control.LEASE, _LONG_S, f"a {_LONG_S} s lease with a shunt on")
    return f"{_LONG_S} s accepted, but never together with a shunt"


async def _disturb(probe: Probe) -> None:
    """Gets as far from the safe state as the controller allows. Other rules judge a refusal."""
    writes: dict[int, int] = {}
    if probe.has(Capability.CHARGE_MASK):
        writes[Control.CHARGE_MASK] = 0
    if probe.has(Capability.SHUNTS):
        writes[Control.SHUNT_MASK] = 1
    if probe.has(Capability.SWITCHING) and (usable := await probe.usable()):
        writes[Control.CONNECT_MASK] = max(usable)
    await probe.lease()
    with contextlib.suppress(Refused):
        await probe.inhibit()
    for command, value in writes.items():
        with contextlib.suppress(Refused):
            await probe.write(command, value)
    await probe.settles_on()


async def _becomes_safe(probe: Probe) -> str:
    async def safe() -> bool:
        return not await probe.unsafe()

    if not await probe.until(safe, SWITCH_S):
        raise Broken(f"{SWITCH_S:g} s later, {listed(await probe.unsafe())}")
    return f"on {named((await probe.glimpse()).closed)}, free to charge, no shunt on"


async def _safe_on_release(probe: Probe) -> str:
    await _disturb(probe)
    await probe.lease(0)
    return await _becomes_safe(probe)


async def _safe_on_expiry(probe: Probe) -> str:
    await _disturb(probe)
    await _run_out(probe)
    return await _becomes_safe(probe)


_LEASE, _EXPIRY = ("lease",), ("expiry",)
RULES = (
    Rule("lease", "Lease reads back its length, and 0 once it is given up", _lease),
    Rule("needs-lease", "Writes marked L are refused without a lease", _needs_lease),
    Rule("quiet-takeover", "Taking a lease moves nothing", _quiet_takeover, _LEASE),
    Rule("expiry", "A lease ends by itself, on time", _expiry, _LEASE),
    Rule("expiry-flag", "Expiry sets Faults bit 7 until a new lease", _expiry_flag, _EXPIRY),
    Rule("heartbeat", "A new Heartbeat value restarts the lease", _heartbeat, _EXPIRY),
    Rule("stale-heartbeat", "The same Heartbeat value does not", _stale_heartbeat, _EXPIRY),
    Rule("no-revival", "A Heartbeat cannot revive an expired lease", _no_revival, _EXPIRY),
    Rule("long-lease", "On AC a lease may pass 60 s, with all shunts off", _long_lease, _LEASE),
    Rule("safe-on-release", "Giving the lease up brings the safe state", _safe_on_release, _LEASE),
    Rule("safe-on-expiry", "Expiry brings the safe state", _safe_on_expiry, _EXPIRY),
)
