"""A wish that the clock ended comes back if the clock does.

A clock that is wrong at boot, or is stepped by mistake, looks like time passing until it is put
right. So what ran out is kept aside for a month, unless the clock never moved during its life.
"""

from collections.abc import Sequence
from dataclasses import replace

from battd.model.constants import FURTHEST_DEADLINE_S, MOST_DEADLINES
from battd.model.deadline import Deadline
from battd.model.requests import Override
from battd.model.snapshot import Moment
from battd.store.wishes import Kept

_STEP_S = 60
_KEEP_S = 30 * 86400
_STEADY_S = 86400  # a clock that has run for as long is believed about the month

Wish = Deadline | Override


class ExpiredWishes:
    def __init__(self) -> None:
        self._now: Moment | None = None
        self._steady_since = 0.0  # by the boot clock
        self._made_since: set[Wish] = set()

    def made(self, wish: Wish) -> None:
        """One that is over already was asked for just before a step, and so is in doubt too."""
        if not self._now or _end(wish) >= self._now.wall - _STEP_S:
            self._made_since.add(wish)

    def follow_clock(self, now: Moment, kept: Kept) -> Kept:
        """`kept` itself, unless something comes back or is let go."""
        last, self._now = self._now, now
        if not last or abs(now.wall - last.wall - (now.boot - last.boot)) > _STEP_S:
            self._steady_since, self._made_since = now.boot, set()
        if self._made_since:
            self._made_since &= {*kept.deadlines, kept.orders.override}
        is_steady = now.boot - self._steady_since > _STEADY_S
        for ended, wish in kept.lapsed:
            is_back = ended - _STEP_S > now.wall >= _end(wish) - FURTHEST_DEADLINE_S
            if is_back or (is_steady and now.wall - ended > _KEEP_S):
                kept = without(kept, [wish])
            if is_back and isinstance(wish, Deadline):
                kept = replace(kept, deadlines=(*kept.deadlines, wish))
            elif is_back and isinstance(wish, Override):
                kept = replace(kept, orders=replace(kept.orders, override=wish))
        return kept

    def end(self, kept: Kept, wishes: Sequence[Wish]) -> Kept:
        """Spares any that has been changed since the caller looked."""
        over = [wish for wish in wishes if wish in (*kept.deadlines, kept.orders.override)]
        doubted = tuple(
            (self._now.wall, wish)
            for wish in over
            if self._now
            and wish not in self._made_since
            and not (isinstance(wish, Deadline) and wish.transient)  # its caller cannot end it
        )
        kept = without(kept, over)
        return replace(kept, lapsed=(*kept.lapsed, *doubted)[-MOST_DEADLINES - 1 :])


def without(kept: Kept, wishes: Sequence[Wish]) -> Kept:
    """Neither in force, nor kept aside."""
    orders = kept.orders
    return replace(
        kept,
        deadlines=tuple(deadline for deadline in kept.deadlines if deadline not in wishes),
        orders=replace(orders, override=None) if orders.override in wishes else orders,
        lapsed=tuple((ended, wish) for ended, wish in kept.lapsed if wish not in wishes),
    )


def _end(wish: Wish) -> int:
    return wish.time if isinstance(wish, Deadline) else wish.until
