"""Keeps one battery's controls as battd wants them, without a write war. Its methods block."""

import contextlib
import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from battd.hardware.laptop.controls import Controls
from battd.model.capabilities import Action, Thresholds
from battd.model.reason import Reason
from battd.model.snapshot import Battery, ChargeDirection

# Firmware may forget a limit once or twice. More often than this, it is somebody's doing.
_CORRECTIONS_A_DAY = 2
_DAY_S = 86400
_FIRST_RETRY_S, _SLOWEST_RETRY_S = 20, 3600
# For a limit that was accepted and changed nothing. Few, since some firmware always looks so.
_REPEATS_AFTER_S = (20, 120, 1200)


class Reconciler:
    def __init__(self, name: str, controls: Controls, name_conflicts: Callable[[], str]) -> None:
        self.name, self.controls, self._name_conflicts = name, controls, name_conflicts
        self.action = Action.AUTO  # what battd last asked for
        self._levels: Thresholds | None = None
        self._read_back: Thresholds | None = None  # drivers round, so drift is judged against this
        self._seen = Thresholds(None), Action.AUTO
        self._trusted = False  # whether the files show what the firmware has
        self._corrections: deque[float] = deque(maxlen=_CORRECTIONS_A_DAY)
        self._retry_at, self._retry_s = math.inf, float(_FIRST_RETRY_S)
        self._repeats = iter(_REPEATS_AFTER_S)
        self._past_limit_from: float | None = None
        self.failure: Reason | None = None  # a write that the driver refused
        self._mismatch: Reason | None = None
        self._conflict: Reason | None = None

    @property
    def problems(self) -> tuple[Reason, ...]:
        return tuple(filter(None, (self.failure or self._mismatch, self._conflict)))

    @property
    def has_orphan(self) -> bool:
        """An inhibit or a discharge from before battd looked, which nothing may ever end."""
        return self._read_back is None and self._seen[1] is not Action.AUTO

    def release(self) -> None:
        """Ends battd's own inhibit or discharge, when it can no longer watch over it."""
        if self.action is Action.AUTO:
            return
        if self.controls.read_action() in (self.action, Action.AUTO):
            with contextlib.suppress(OSError):  # `action` stays, so it is tried again
                self.controls.write(None, Action.AUTO)
                self.action = Action.AUTO
        else:
            self.action = Action.AUTO  # another tool has replaced it
        self.invalidate()

    def invalidate(self) -> None:
        self._trusted = False

    def believe_first_sight(self) -> None:
        """So that installing battd writes nothing at all."""
        self._trusted |= self._read_back is None

    def describe(self, battery: Battery) -> Battery:
        battery = self.controls.describe(battery)
        seen = Thresholds(battery.stop_at, battery.start_below)
        self._seen = seen, battery.action
        self._watch_for_overshoot(battery)
        if self._misreports and self._levels and seen == self._read_back and not self.failure:
            return replace(
                battery, stop_at=self._levels.stop_at, start_below=self._levels.start_below
            )
        return battery

    def needs_attention(self, levels: Thresholds | None, action: Action, now: float) -> bool:
        """Cheap and does no I/O, so that a pass with nothing to do wakes no thread."""
        changed = (levels, action) != (self._levels, self.action) or not self._trusted
        return changed or now >= self._retry_at or self._has_drifted or bool(self._conflict)

    def keep(self, levels: Thresholds | None, action: Action, now: float) -> bool:
        """Returns whether there is anything new to read or to report."""
        # The levels count too, since firmware that misreports shows the same after any write.
        before = self._levels, self._seen, self.problems
        if (levels, action) != (self._levels, self.action) or not self._trusted:
            self._retry_s, self._repeats = _FIRST_RETRY_S, iter(_REPEATS_AFTER_S)
            self._write(levels, action, now)
        elif now >= self._retry_at:
            self._write(levels, action, now)
        elif not self._has_drifted:
            self._conflict = None
        elif self._may_correct(now):
            self._corrections.append(now)
            self._write(levels, action, now)
        else:
            what = "limit" if self._seen[0] != self._read_back else "charging"
            self._conflict = Reason(
                "other-tool", what=what, battery=self.name, advice=self._name_conflicts()
            )
        return before != (self._levels, self._seen, self.problems)

    def _watch_for_overshoot(self, battery: Battery) -> None:
        """Firmware may forget a limit that it still reports. It is set again, once a charge."""
        stop_at = self._levels.stop_at if self._levels else None
        if not stop_at or battery.percent is None or battery.percent <= stop_at:
            self._past_limit_from = None
        elif self._past_limit_from is None:
            self._past_limit_from = battery.percent
        elif (
            battery.flow is ChargeDirection.CHARGING
            and battery.percent >= self._past_limit_from + 1
        ):
            self._past_limit_from = math.inf
            if not (self.problems or self._has_drifted):
                self.invalidate()

    @property
    def _misreports(self) -> bool:
        return self.controls.vendor.misreports

    @property
    def _has_drifted(self) -> bool:
        levels, action = self._seen
        moved = (
            self._levels is not None and levels.stop_at is not None and levels != self._read_back
        )
        return not self.failure and (moved or action != self.action)

    def _may_correct(self, now: float) -> bool:
        # Firmware never begins an inhibit or a discharge by itself: a person or a tool wants it.
        if self._seen[1] not in (Action.AUTO, self.action):
            return False
        return len(self._corrections) < _CORRECTIONS_A_DAY or now - self._corrections[0] > _DAY_S

    def _write(self, levels: Thresholds | None, action: Action, now: float) -> None:
        force, before = not self._trusted, self._seen[0].stop_at
        self._levels, self.action, self._trusted = levels, action, True
        self.failure = self._mismatch = self._conflict = None
        self._retry_at = math.inf
        about = {"battery": self.name, "advice": self.controls.vendor.if_ignored}
        try:
            self.controls.write(levels, action, force)
        except OSError as error:
            self.failure = Reason(
                "write-refused", file=error.filename, error=error.strerror, **about
            )
            self._retry_at = now + self._retry_s
            self._retry_s = min(2 * self._retry_s, _SLOWEST_RETRY_S)
        self._read_back = self.controls.read_levels()
        self._seen = self._read_back, self.controls.read_action()
        if self._seen[1] not in (Action.AUTO, action):
            self.failure = self.failure or Reason("stuck", action=self._seen[1], **about)
            self._retry_at = now  # on every pass: the battery may be running flat
        reported = self._read_back.stop_at
        if levels and reported not in (None, levels.stop_at):
            if reported == before and not self.failure:
                self._retry_at = now + next(self._repeats, math.inf)
            if not self._misreports:
                self._mismatch = Reason(
                    "limit-changed", limit=levels.stop_at, reported=reported, **about
                )
