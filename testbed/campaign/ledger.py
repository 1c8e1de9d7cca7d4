"""What the user has been told, kept apart from the daemon, and what its database really holds."""

import contextlib
import json
from collections import defaultdict
from sqlite3 import connect  # as it is before the campaign wraps it


class Ledger:
    """A key is a setting's name, "override", ("deadline", time) or ("plan", minute)."""

    def __init__(self, configured):
        self.configured = configured
        self.allowed = defaultdict(lambda: {None})  # one value, unless an answer never came
        self.refused = defaultdict(set)  # for want of a disk
        self.ends = {}  # by the clock that never jumps
        self.procedures = set()  # those that may be running

    def values(self, key):
        return {self.configured.get(key) if v is None else v for v in self.allowed[key]}

    def may_be(self, key, value):
        return value in self.values(key)

    @property
    def limits(self):
        """Every level that battd may rightly hold now."""
        modes, overrides = self.values("charge.mode"), self.allowed["override"]
        levels = {override[0] for override in overrides if override}
        if modes - {"full"}:
            levels |= {int(text.rstrip("%")) for text in self.values("charge.limit")}
        return levels | ({100} if modes - {"limit"} else set())

    def let_time_pass(self, elapsed):
        for key, end in self.ends.items():
            if elapsed >= end:
                self.allowed[key].add(None)

    def differences(self, found):
        return {key: found.get(key) for key, ok in self.allowed.items() if found.get(key) not in ok}


def on_disk(path):
    """Read with plain SQL. A wish that the clock has ended, and that can come back, counts."""
    if not path.exists() or not path.stat().st_size:
        return {}
    with contextlib.closing(connect(f"file:{path}?mode=ro", uri=True)) as db:
        found = dict(db.execute("SELECT key, value FROM settings WHERE source = 'user'"))
        facts = dict(db.execute("SELECT name, value FROM facts"))
        deadlines = db.execute("SELECT time, percent, origin FROM deadlines").fetchall()
    lapsed = [wish for _, wish in json.loads(facts.get("lapsed", "[]"))]
    deadlines += [(w["time"], w["percent"], w["origin"]) for w in lapsed if "time" in w]
    found |= {("deadline", t): level for t, level, origin in deadlines if origin != "full-now"}
    for wish in (*lapsed, json.loads(facts.get("orders", "{}")).get("override") or {}):
        if "until" in wish:
            found["override"] = wish["level"], wish["until"]
    for entry in json.loads(facts.get("schedules", "[]")):
        found["plan", entry["minute"]] = entry["percent"]
    return found
