"""Rules for the connect relays."""

import asyncio
import itertools

from battd.hardware.pack.errors import Refused
from battd.hardware.pack.protocols import registers as reg
from battd.hardware.pack.protocols.registers import Capability, Control
from battd.pack_check.probe import POLL_S, SWITCH_S, ControllerState, Probe, named
from battd.pack_check.rule import Broken, NotApplicable, Rule, require

_LONGEST_OVERLAP_MS = 1000  # long enough to watch over a slow line


async def _empty_mask(probe: Probe) -> str:
    await probe.lease()
    await probe.must_refuse(Control.CONNECT_MASK, 0, "an empty ConnectMask")
    return "refused"


async def _absent_cluster(probe: Probe) -> str:
    absent = probe.found.cluster_count + 1
    await probe.lease()
    for name, command in (
        ("ConnectMask", Control.CONNECT_MASK),
        ("ChargeMask", Control.CHARGE_MASK),
    ):
        mask = await probe.read(command) | reg.mask_of([absent])
        await probe.must_refuse(command, mask, f"cluster {absent} in {name}")
    return f"cluster {absent} refused in both masks"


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


async def _switch(probe: Probe) -> str:
    usable = await _usable(probe)
    for mask in usable:
        await probe.lease()
        await probe.connect(mask)
    return f"{named(sum(usable))}, each alone"


async def _begin_handover(probe: Probe) -> tuple[int, int, float]:
    """The old source, the new one, and when it was asked for."""
    old, new, *_ = await _usable(probe)
    await probe.lease()
    await probe.connect(old)
    await probe.write(Control.OVERLAP, _LONGEST_OVERLAP_MS)
    asked_at = probe.now()
    await probe.write(Control.CONNECT_MASK, new)
    return old, new, asked_at


async def _handover(probe: Probe) -> list[ControllerState]:
    """The relays through one switch, from the old source to the new."""
    if not probe.handover:
        old, new, asked_at = await _begin_handover(probe)
        seen = [ControllerState(asked_at, asked_at, old, False)]
        while seen[-1].after < asked_at + SWITCH_S and (
            seen[-1].closed != new or seen[-1].switching
        ):
            seen.append(await probe.glimpse())
            await asyncio.sleep(POLL_S)
        probe.handover = seen
    return probe.handover


def _course(seen: list[ControllerState]) -> str:
    steps = itertools.groupby(glimpse.closed for glimpse in seen)
    return "RelayFeedback went " + " → ".join(f"{closed:04b}" for closed, _ in steps)


def _joined(seen: list[ControllerState]) -> list[int]:
    return [index for index, glimpse in enumerate(seen) if glimpse.closed.bit_count() > 1]


async def _feedback(probe: Probe) -> str:
    seen = await _handover(probe)
    # One that shows only the new source all through a long switch is showing the request.
    early = [g for g in seen[1:] if g.switching and g.closed == seen[-1].closed]
    lead_s = early[-1].after - early[0].before if early else 0
    require(lead_s < 0.6, f"it showed the new mask alone for {lead_s:.1f} s of the switch")
    return _course(seen)


async def _make_before_break(probe: Probe) -> str:
    seen = await _handover(probe)
    require(all(glimpse.closed for glimpse in seen), f"{_course(seen)}: no relay was closed")
    if not _joined(seen):
        raise NotApplicable(f"{_course(seen)}, too fast to see an overlap")
    return "both relays were closed in between, and never neither"


async def _overlap_time(probe: Probe) -> str:
    seen = await _handover(probe)
    if not all(glimpse.closed for glimpse in seen):
        raise NotApplicable("there was no overlap")
    joined, asked = _joined(seen), f"with Overlap at {_LONGEST_OVERLAP_MS} ms"
    if not joined:
        whole_s = seen[-1].before - seen[0].after
        require(whole_s >= 0.9, f"{asked}, the whole switch took {1000 * whole_s:.0f} ms")
        raise NotApplicable("this machine stalled during the switch; run it again")
    # Bounds, since the host sees the relays only now and then.
    least_s = max(0, seen[joined[-1]].after - seen[joined[0]].before)
    most_s = seen[min(joined[-1] + 1, len(seen) - 1)].before - seen[joined[0] - 1].after
    text = f"{asked}, both were closed for {1000 * least_s:.0f} to {1000 * most_s:.0f} ms"
    require(most_s >= 0.9 and least_s <= 1.5, text)
    return text


async def _switch_status(probe: Probe) -> str:
    seen = await _handover(probe)
    joined = _joined(seen)
    # On SMBus the two registers are read apart, so the last look may straddle the end.
    require(all(seen[i].switching for i in joined[:-1]), "it was clear with both relays closed")
    return "set during the overlap, and clear after it"


async def _one_at_a_time(probe: Probe) -> str:
    old, _, asked_at = await _begin_handover(probe)
    try:
        await probe.write(Control.CONNECT_MASK, old)
    except Refused:
        return "refused"
    if probe.now() - asked_at > 0.9:
        raise NotApplicable("this machine stalled during the switch; run it again")
    raise Broken(f"it accepted ConnectMask = {old} during an overlap")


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


async def _join(probe: Probe) -> str:
    apart, both = (await _pairs(probe))[0]
    if apart > 0.75 * probe.found.words[Control.JOIN_GAP]:
        raise NotApplicable(f"the nearest two are {apart} mV apart, too near JoinGap or over it")
    await probe.connect(both & -both)
    await probe.connect(both)
    return f"{named(both)}, {apart} mV apart, were joined"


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
    require((await probe.glimpse()).closed != both, f"{pair}, stayed joined; JoinGap is {gap} mV")
    require(await probe.read(Control.STATUS) & reg.OVERRIDING, "it declined, with bit 1 clear")
    return f"{pair}, were declined"


_LEASE, _SWITCH, _FEEDBACK = ("lease",), ("switch",), ("feedback",)
RULES = (
    Rule("empty-mask", "An empty ConnectMask is refused", _empty_mask, _LEASE),
    Rule("absent-cluster", "A mask with an absent cluster is refused", _absent_cluster, _LEASE),
    Rule("overlap-range", "Overlap takes 10 to 1000 ms", _overlap_range, _LEASE),
    Rule("switch", "The relays follow ConnectMask", _switch, _LEASE),
    Rule("feedback", "RelayFeedback is sensed, never a copy of the request", _feedback, _SWITCH),
    Rule("make-before-break", "The new relay closes first", _make_before_break, _FEEDBACK),
    Rule("overlap-time", "Both relays stay closed for Overlap", _overlap_time, _FEEDBACK),
    Rule("switch-status", "Status bit 0 is set in a switch", _switch_status, ("overlap-time",)),
    Rule(
        "one-at-a-time",
        "A new ConnectMask is refused during a switch",
        _one_at_a_time,
        ("overlap-time",),
    ),
    Rule("exclusive", "Without Capabilities bit 5, ConnectMask takes one bit", _exclusive, _LEASE),
    Rule("join", "Clusters within JoinGap are joined on request", _join, _SWITCH),
    Rule("join-gap", "Clusters beyond JoinGap are declined, with Status bit 1", _join_gap, _SWITCH),
)
