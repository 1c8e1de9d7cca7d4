"""What the hardware cannot do is refused with the reason, never accepted and ignored."""

from battd.model.errors import NotSupported
from battd.model.names import Policy
from battd.model.snapshot import ChargeControl, Reading, Wiring
from battd.model.text import listed


def require_charge_control(reading: Reading) -> None:
    if not reading.complete:
        return  # it may well be able to, once it answers
    if not reading.batteries:
        raise NotSupported("this machine has no battery; for a pack, start battd with --pack")
    if all(battery.control is ChargeControl.NONE for battery in reading.batteries):
        names = listed(battery.name for battery in reading.batteries)
        raise NotSupported(
            f"the driver of {names} offers no charge limit that battd knows; "
            "look for one in the firmware's setup"
        )


def require_policy(reading: Reading, policy: str) -> None:
    if policy == Policy.AUTO:
        return
    if reading.complete and not (reading.pack and reading.pack.can_switch):
        raise NotSupported(
            "this machine has no clusters that battd can switch; policies need a pack (--pack)"
        )
    if policy == Policy.PARALLEL and reading.pack and reading.pack.wiring is Wiring.EXCLUSIVE:
        raise NotSupported("this pack's clusters cannot stay joined; choose another policy")
