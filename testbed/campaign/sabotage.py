"""Guards of battd, broken on purpose, to show that the campaign can fail."""

from dataclasses import replace
from unittest.mock import patch

from battd.daemon.sleep.coordinator import SleepCoordinator
from battd.daemon.wishes.expired import ExpiredWishes, without
from battd.daemon.wishes.writer import WishWriter
from battd.hardware.laptop.controls import Controls
from battd.model.capabilities import Action
from battd.policy.discharge import guard
from battd.recovery import restore


def _one_cluster(_, wish):
    return replace(wish, clusters=frozenset({1}))


def _write_all_but_auto(self, levels, action, force=False, write=Controls.write):
    write(self, levels, None if action is Action.AUTO else action, force)


async def _do_nothing(*_, **__):
    pass


async def _commit_later(self, change):
    self.amend(change)


def _end_for_good(_, kept, wishes):
    return without(kept, wishes)


BREAKS = {
    "guard": patch.object(guard, "protect", _one_cluster),
    "restore": patch.object(restore, "restore_laptop", lambda *_: []),
    "release": patch.object(Controls, "write", _write_all_but_auto),
    "sleep": patch.multiple(SleepCoordinator, prepare=_do_nothing, going=_do_nothing),
    "commit": patch.object(WishWriter, "commit", _commit_later),
    "clock": patch.object(ExpiredWishes, "end", _end_for_good),
}
