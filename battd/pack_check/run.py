"""The conformance run."""

import asyncio
from collections.abc import Callable

from battd.hardware.pack.errors import BadData, PackError, Refused
from battd.hardware.pack.protocols.registers import Capability, Control
from battd.hardware.pack.transport.link import Link
from battd.model.errors import NotSupported, Unavailable
from battd.model.settings.pack_address import PackKind
from battd.model.settings.sections import PackSettings
from battd.model.text import listed
from battd.pack_check.connect import worded
from battd.pack_check.probe import LEASE_S, Probe
from battd.pack_check.rule import Broken, NotApplicable, Rule, RuleResult, RuleVerdict
from battd.pack_check.rules import charging, lease, readings, switching, wire

RULES = (*readings.RULES, *wire.RULES, *lease.RULES, *switching.RULES, *charging.RULES)

# The host could show these only by doing harm, or not at all.
UNTESTED = {
    "protection": "Voltage, current and temperature limits override every mask",
    "last-source": "Before protection drops the last cluster, another is connected",
    "relay-faults": "A relay with no feedback in 500 ms sets its fault, and the old source stays",
    "inrush": "The hardware limits the current between clusters during the overlap",
    "power-on": "The controller starts in its safe state",
    "ac-loss": "A lease over 60 s needs AC, and ends when AC is lost",
    "bad-pec": "An SMBus write with a wrong PEC is discarded",
}


class Check:
    """`open`, then `run` once the user has agreed to `plan`; `close` in any case."""

    def __init__(self, link: Link, settings: PackSettings) -> None:
        self._link, self._settings = link, settings
        self.unsafe: list[str] = []  # how the pack was left, if not in its safe state

    async def open(self) -> None:
        if self._settings.kind != PackKind.BATTD:
            raise NotSupported(
                f"a pack of kind {self._settings.kind} is only ever read; use `battctl pack show`"
            )
        with worded(self._settings):
            await self._link.connect()
            await self._survey()

    async def close(self) -> None:
        await self._link.close()

    @property
    def subject(self) -> str:
        found = self._probe.found
        shape = f"{found.cluster_count} × {found.cell_count} cells, {found.wiring}"
        return f"{self._settings.device} ({shape})"

    @property
    def plan(self) -> list[str]:
        probe = self._probe
        steps = {
            "take the lease, and let it run out": True,
            "put the load on each cluster in turn, with overlaps of up to 1 s": probe.has(
                Capability.SWITCHING
            ),
            "stop and restart charging": True,
            "turn each shunt on for a moment": probe.has(Capability.SHUNTS),
            "send writes that must be refused, among them one that opens every relay": True,
        }
        return [step for step, applies in steps.items() if applies]

    async def run(self, report: Callable[[RuleResult], None] = lambda _: None) -> list[RuleResult]:
        results: dict[str, RuleResult] = {}
        with worded(self._settings):
            await self._survey()  # again: the question may have waited for long
            for rule in RULES:
                await self._probe.insist_on_ac()
                try:
                    results[rule.name] = await self._test(rule, results)
                finally:  # on Ctrl-C too
                    await self._put_back(rule)
                report(results[rule.name])
            self.unsafe = await self._probe.unsafe()
        return list(results.values())

    async def _survey(self) -> None:
        try:
            self._probe = await Probe.of(self._link)
        except (BadData, Refused) as error:
            raise NotSupported(f"{error}; mend registers 0x40 to 0x4F first") from None
        if seconds := self._probe.found.words[Control.LEASE]:
            raise Unavailable(
                f"something holds a {seconds} s lease on the pack; stop battd, or wait for its end"
            )
        await self._probe.insist_on_ac()

    async def _test(self, rule: Rule[Probe], earlier: dict[str, RuleResult]) -> RuleResult:
        try:
            if unmet := [
                name for name in rule.needs if earlier[name].verdict is not RuleVerdict.PASS
            ]:
                raise NotApplicable(f"it needs {listed(unmet)} to pass")
            verdict, seen = RuleVerdict.PASS, await rule.test(self._probe)
        except NotApplicable as why:
            verdict, seen = RuleVerdict.NOT_APPLICABLE, str(why)
        except (Broken, PackError) as failure:
            verdict, seen = RuleVerdict.FAIL, str(failure)
        return RuleResult(rule.name, rule.text, verdict, seen)

    async def _put_back(self, rule: Rule[Probe]) -> None:
        tidying = asyncio.ensure_future(self._probe.put_back())
        try:
            try:
                await asyncio.shield(tidying)
            finally:
                await tidying  # a Ctrl-C that lands here must not cut it short
        except PackError as error:
            raise Unavailable(
                f"lost the pack during the rule {rule.name}: {error}; a sound controller returns "
                f"to its safe state when the lease ends, as a rule within {LEASE_S} s"
            ) from None
