"""Makes one battery's controls match the intent, without fighting other tools. It blocks."""

import contextlib
import math
from collections import deque
from dataclasses import replace
from pathlib import Path

from battd.hardware.laptop.conflicts import conflict_advice
from battd.hardware.laptop.controls import Controls
from battd.model.capabilities import Action, Thresholds
from battd.model.reason import Reason
from battd.model.snapshot import Battery, ChargeDirection

# Firmware may forget a limit once or twice. More often than this, another tool is changing it.
_CORRECTIONS_A_DAY = 2
_DAY_S = 86400
_FIRST_RETRY_S, _SLOWEST_RETRY_S = 20, 3600
# When to repeat a write that had no visible effect. Few times, as some firmware never shows one.
_REPEATS_AFTER_S = (20, 120, 1200)


class Reconciler:
    def __init__(self, name: str, controls: Controls, root: Path) -> None:
        self.name, self.controls, self._root = name, controls, root
        self.action = Action.AUTO  # what battd last asked for
        self._wanted: Thresholds | None = None
        self._read_back: Thresholds | None = None  # drivers round, so drift is judged against this
        self._seen, self._seen_action = Thresholds(None), Action.AUTO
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
    def has_leftover_action(self) -> bool:
        """An inhibit or a discharge from before battd started, which nothing else may ever end."""
        return self._read_back is None and self._seen_action is not Action.AUTO

    def release(self) -> None:
        """Ends battd's own inhibit or discharge, when it can no longer monitor the battery."""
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

    def trust_initial_state(self) -> None:
        """So that installing battd writes nothing at all."""
        self._trusted |= self._read_back is None

    def describe(self, battery: Battery) -> Battery:
        battery = self.controls.describe(battery)
        self._seen = Thresholds(battery.stop_at, battery.start_below)
        self._seen_action = battery.action
        self._watch_for_overshoot(battery)
        wanted, misreports = self._wanted, self.controls.vendor.misreports
        if misreports and wanted and self._seen == self._read_back and not self.failure:
            return replace(battery, stop_at=wanted.stop_at, start_below=wanted.start_below)
        return battery

    def needs_attention(self, thresholds: Thresholds | None, action: Action, now: float) -> bool:
        """Cheap and does no I/O, so that a pass with nothing to do wakes no thread."""
        changed = (thresholds, action) != (self._wanted, self.action) or not self._trusted
        return changed or now >= self._retry_at or self._has_drifted or bool(self._conflict)

    def reconcile(self, thresholds: Thresholds | None, action: Action, now: float) -> bool:
        """Returns whether there is anything new to read or to report."""
        # The thresholds count too, since firmware that misreports shows the same after any write.
        before = self._wanted, self._seen, self._seen_action, self.problems
        if (thresholds, action) != (self._wanted, self.action) or not self._trusted:
            self._retry_s, self._repeats = _FIRST_RETRY_S, iter(_REPEATS_AFTER_S)
            self._write(thresholds, action, now)
        elif now >= self._retry_at:
            self._write(thresholds, action, now)
        elif not self._has_drifted:
            self._conflict = None
        elif self._may_correct(now):
            self._corrections.append(now)
            self._write(thresholds, action, now)
        else:
            what = "limit" if self._seen != self._read_back else "charging"
            advice = conflict_advice(self._root)
            self._conflict = Reason("other-tool", what=what, battery=self.name, advice=advice)
        return before != (self._wanted, self._seen, self._seen_action, self.problems)

    def _watch_for_overshoot(self, battery: Battery) -> None:
        """Firmware may forget a hold that it still reports. It is set again, once a charge."""
        stop_at = self._wanted.stop_at if self._wanted else None
        percent, is_charging = battery.percent, battery.flow is ChargeDirection.CHARGING
        is_past = bool(stop_at) and (percent or 0) > (stop_at or 0)
        if percent is None or not (is_charging if self.action is Action.INHIBIT else is_past):
            self._past_limit_from = None
        elif self._past_limit_from is None:
            self._past_limit_from = percent
        elif is_charging and percent >= self._past_limit_from + 1:
            self._past_limit_from = math.inf
            if not (self.problems or self._has_drifted):
                self.invalidate()

    @property
    def _has_drifted(self) -> bool:
        moved = self._wanted and self._seen.stop_at is not None and self._seen != self._read_back
        return not self.failure and (moved or self._seen_action != self.action)

    def _may_correct(self, now: float) -> bool:
        # Firmware never begins an inhibit or a discharge by itself: a person or a tool wants it.
        if self._seen_action not in (Action.AUTO, self.action):
            return False
        return len(self._corrections) < _CORRECTIONS_A_DAY or now - self._corrections[0] > _DAY_S

    def _write(self, thresholds: Thresholds | None, action: Action, now: float) -> None:
        force, before = not self._trusted, self._seen.stop_at
        self._wanted, self.action, self._trusted = thresholds, action, True
        self.failure = self._mismatch = self._conflict = None
        self._retry_at = math.inf
        about = {"battery": self.name, "advice": self.controls.vendor.if_ignored}
        try:
            self.controls.write(thresholds, action, force)
        except OSError as error:
            file, cause = error.filename, error.strerror
            self.failure = Reason("write-refused", file=file, error=cause, **about)
            self._retry_at = now + self._retry_s
            self._retry_s = min(2 * self._retry_s, _SLOWEST_RETRY_S)
        self._seen = self._read_back = self.controls.read_thresholds()
        self._seen_action = self.controls.read_action()
        if self._seen_action not in (Action.AUTO, action):
            self.failure = self.failure or Reason("stuck", action=self._seen_action, **about)
            self._retry_at = now  # on every pass: the battery may be running flat
        limit, reported = thresholds and thresholds.stop_at, self._read_back.stop_at
        if thresholds and reported not in (None, limit):
            if reported == before and not self.failure:
                self._retry_at = now + next(self._repeats, math.inf)
            if not self.controls.vendor.misreports:
                self._mismatch = Reason("limit-changed", limit=limit, reported=reported, **about)
