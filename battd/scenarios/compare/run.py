"""Runs every policy that a wiring allows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from battd.model.constants import Policy
from battd.model.settings.layers import Layers, Source
from battd.model.snapshot import Wiring
from battd.scenarios.compare.discharge import DischargeResult, managed, unmanaged
from battd.scenarios.compare.load import Demand
from battd.sim.pack.physics.spec import PackSpec


@dataclass(frozen=True, slots=True)
class Scenario:
    spec: PackSpec
    demand: Demand
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def policies(self) -> list[str]:
        exclusive = self.spec.wiring is Wiring.EXCLUSIVE
        return [p.value for p in Policy if not (exclusive and p is Policy.PARALLEL)]

    @property
    def baseline(self) -> str:
        return Policy.SEQUENTIAL if self.spec.wiring is Wiring.EXCLUSIVE else Policy.PARALLEL

    def run(
        self, policy: str, on_progress: Callable[[float], None] = lambda _: None
    ) -> DischargeResult:
        if (policy, self.spec.wiring) == (Policy.SEQUENTIAL, Wiring.EXCLUSIVE):
            return unmanaged(self.spec, self.demand)  # it stands for stock firmware
        layers = Layers({Source.USER: {**self.settings, "discharge.policy": policy}})
        return managed(self.spec, self.demand, layers.settings, on_progress)


def compare(
    scenario: Scenario, on_progress: Callable[[float], None] = lambda _: None
) -> dict[str, DischargeResult]:
    policies = scenario.policies
    outcomes: dict[str, DischargeResult] = {}

    def overall(share: float) -> None:
        on_progress((len(outcomes) + share) / len(policies))

    for policy in policies:
        outcomes[policy] = scenario.run(policy, overall)
    return outcomes
