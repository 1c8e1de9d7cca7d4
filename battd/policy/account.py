"""`battctl explain`: what battd expects, how sure it is, and from what."""

from battd.model.intent import Intent
from battd.model.knowledge import Knowledge
from battd.model.snapshot import Snapshot
from battd.model.wishes import Wishes
from battd.policy.charge.timing import describe_charge_time


def account(
    snapshot: Snapshot, wishes: Wishes, knowledge: Knowledge, intent: Intent
) -> list[tuple[str, str]]:
    """Short labels, each with a sentence."""
    charge_time = describe_charge_time(snapshot.reading, wishes.settings.charge, knowledge.charging)
    return [("Now", intent.reason), ("Charge time", charge_time)]
