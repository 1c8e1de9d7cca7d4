"""Rules for the connect relays."""

import asyncio
import itertools

from battd.hardware.pack.errors import Refused
from battd.hardware.pack.protocols import registers as reg
from battd.hardware.pack.protocols.registers import Capability, Control
from battd.pack_check.probe import Broken, NotApplicable, Probe, RelayReading, named, require, rule

_LONGEST_OVERLAP_MS = 1000  # long enough to watch over a slow line


@rule("empty-mask", "An empty ConnectMask is refused", needs="lease")
async def _empty_mask(probe: Probe) -> str:
    await probe.lease()
    await probe.must_refuse(Control.CONNECT_MASK, 0, "an empty ConnectMask")
    return "refused"


@rule("absent-cluster", "A mask with an absent cluster is refused", needs="lease")
async def _absent_cluster(probe: Probe) -> str:
    absent = probe.found.cluster_count + 1
    await probe.lease()
    masks = {"ConnectMask": Control.CONNECT_MASK, "ChargeMask": Control.CHARGE_MASK}
    for name, command in masks.items():
        mask = await probe.read(command) | reg.mask_of([absent])
        await probe.must_refuse(command, mask, f"cluster {absent} in {name}")
    return f"cluster {absent} refused in both masks"


@rule("overlap-range", "Overlap takes 10 to 1000 ms", needs="lease")
async def _overlap_range(probe: Probe) -> str:
    probe.need(Capability.SWITCHING)
    await probe.lease()
    for allowed, beyond in ((10, 9), (1000, 1001)):
        await probe.write(Control.OVERLAP, allowed)
        await probe.must_refuse(Control.OVERLAP, beyond, f"an Overlap of {beyond} ms")
    return "10 and 1000 taken; 9 and 1001 refused"


async def _usable(probe: Probe) -> dict[int, int]:
    probe.need(Capability.SWITCHING)
    if len(usable := await probe.usable()) < 2:
        raise NotApplicable("it takes two clusters that can carry the load")
    return usable


@rule("switch", "The relays follow ConnectMask", needs="lease")
async def _switch(probe: Probe) -> str:
    usable = await _usable(probe)
    for mask in usable:
        await probe.lease()
        await probe.connect(mask)
    return f"{named(sum(usable))}, each alone"


async def _begin_handover(probe: Probe) -> tuple[int, int, float]:
    """Asks for a switch. Returns the old mask, the new one, and the time of asking."""
    old, new, *_ = await _usable(probe)
    await probe.lease()
    await probe.connect(old)
    await probe.write(Control.OVERLAP, _LONGEST_OVERLAP_MS)
    asked_at = probe.now()
    await probe.write(Control.CONNECT_MASK, new)
    return old, new, asked_at


async def _handover(probe: Probe) -> list[RelayReading]:
    """Readings of the relays during one switch, which is made only once."""
    if not probe.handover:
        old, new, asked_at = await _begin_handover(probe)
        seen = [RelayReading(asked_at, asked_at, old, False)]

        async def has_finished() -> bool:
            seen.append(await probe.read_relays())
            return seen[-1].closed == new and not seen[-1].switching

        await probe.until(has_finished)
        probe.handover = seen
    return probe.handover


def _sequence(seen: list[RelayReading]) -> str:
    steps = itertools.groupby(reading.closed for reading in seen)
    return "RelayFeedback went " + " → ".join(f"{closed:04b}" for closed, _ in steps)


def _joined(seen: list[RelayReading]) -> list[int]:
    return [index for index, reading in enumerate(seen) if reading.closed.bit_count() > 1]


@rule("feedback", "RelayFeedback is sensed, never a copy of the request", needs="switch")
async def _feedback(probe: Probe) -> str:
    seen = await _handover(probe)
    # A controller that shows only the new source throughout a switch is copying the request.
    early = [r for r in seen[1:] if r.switching and r.closed == seen[-1].closed]
    lead_s = early[-1].began - early[0].ended if early else 0
    require(lead_s < 0.6, f"it showed the new mask alone for {lead_s:.1f} s of the switch")
    return _sequence(seen)


@rule("make-before-break", "The new relay closes first", needs="feedback")
async def _make_before_break(probe: Probe) -> str:
    seen = await _handover(probe)
    require(all(reading.closed for reading in seen), f"{_sequence(seen)}: no relay was closed")
    if not _joined(seen):
        raise NotApplicable(f"{_sequence(seen)}, too fast to see an overlap")
    return "both relays were closed in between, and never neither"


@rule("overlap-time", "Both relays stay closed for Overlap", needs="feedback")
async def _overlap_time(probe: Probe) -> str:
    seen = await _handover(probe)
    if not all(reading.closed for reading in seen):
        raise NotApplicable("there was no overlap")
    joined, asked = _joined(seen), f"with Overlap at {_LONGEST_OVERLAP_MS} ms"
    if not joined:
        whole_s = seen[-1].ended - seen[0].began
        require(whole_s >= 0.9, f"{asked}, the whole switch took {1000 * whole_s:.0f} ms")
        raise NotApplicable("this machine stalled during the switch; run it again")
    # Bounds, since the host sees the relays only now and then.
    least_s = max(0, seen[joined[-1]].began - seen[joined[0]].ended)
    most_s = seen[min(joined[-1] + 1, len(seen) - 1)].ended - seen[joined[0] - 1].began
    text = f"{asked}, both were closed for {1000 * least_s:.0f} to {1000 * most_s:.0f} ms"
    require(most_s >= 0.9 and least_s <= 1.5, text)
    return text


@rule("switch-status", "Status bit 0 is set in a switch", needs="overlap-time")
async def _switch_status(probe: Probe) -> str:
    seen = await _handover(probe)
    joined = _joined(seen)
    # On SMBus the two registers are read apart, so the last reading may span the switch's end.
    require(all(seen[i].switching for i in joined[:-1]), "it was clear with both relays closed")
    return "set during the overlap, and clear after it"


@rule("one-at-a-time", "A new ConnectMask is refused during a switch", needs="overlap-time")
async def _one_at_a_time(probe: Probe) -> str:
    old, _, asked_at = await _begin_handover(probe)
    try:
        await probe.write(Control.CONNECT_MASK, old)
    except Refused:
        return "refused"
    if probe.now() - asked_at > 0.9:
        raise NotApplicable("this machine stalled during the switch; run it again")
    raise Broken(f"it accepted ConnectMask = {old} during an overlap")


@rule("exclusive", "Without Capabilities bit 5, ConnectMask takes one bit", needs="lease")
async def _exclusive(probe: Probe) -> str:
    if probe.has(Capability.MAY_STAY_JOINED):
        raise NotApplicable("Capabilities bit 5 is set")
    one, other, *_ = await _usable(probe)
    await probe.lease()
    await probe.must_refuse(Control.CONNECT_MASK, one | other, "two clusters in ConnectMask")
    return "refused"


async def _pairs(probe: Probe) -> list[tuple[int, int]]:
    """(difference in mV, mask) for each two clusters, nearest first, with charging stopped."""
    probe.need(Capability.MAY_STAY_JOINED)
    await probe.lease()
    await probe.inhibit()
    await asyncio.sleep(1.05)  # for a fresh set of measurements
    volts = await _usable(probe)
    return sorted((abs(volts[a] - volts[b]), a | b) for a, b in itertools.combinations(volts, 2))


@rule("join", "Clusters within JoinGap are joined on request", needs="switch")
async def _join(probe: Probe) -> str:
    apart, both = (await _pairs(probe))[0]
    if apart > 0.75 * probe.found.words[Control.JOIN_GAP]:
        raise NotApplicable(f"the nearest two are {apart} mV apart, too near JoinGap or over it")
    await probe.connect(both & -both)
    await probe.connect(both)
    return f"{named(both)}, {apart} mV apart, were joined"


@rule("join-gap", "Clusters beyond JoinGap are declined, with Status bit 1", needs="switch")
async def _join_gap(probe: Probe) -> str:
    apart, both = (await _pairs(probe))[-1]
    gap = probe.found.words[Control.JOIN_GAP]
    if apart < 1.25 * gap:
        raise NotApplicable(f"the clusters are within {apart} mV; it takes well over {gap} mV")
    await probe.connect(both & -both)
    await probe.write(Control.CONNECT_MASK, both)
    await asyncio.sleep(0.2)
    await probe.settles_on()
    pair = f"{named(both)}, {apart} mV apart"
    relays = await probe.read_relays()
    require(relays.closed != both, f"{pair}, stayed joined; JoinGap is {gap} mV")
    require(await probe.read(Control.STATUS) & reg.OVERRIDING, "it declined, with bit 1 clear")
    return f"{pair}, were declined"
