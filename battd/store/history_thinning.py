"""Keeps the history small: old levels shrink to one an hour, and to the changes that matter."""

import sqlite3

WHOLE_DAYS = 400
MOST_LEVELS = 450_000  # against a charger that flickers, since no change of plug is thinned
_DAY_S = 86400

_THIN = """
DELETE FROM levels WHERE (time, battery) IN (
    SELECT time, battery FROM (
        SELECT time, battery,
            lag(time) OVER own / 3600 = time / 3600
            AND lag(on_ac) OVER own = on_ac AND lead(on_ac) OVER own = on_ac
            AND lag(stop_at) OVER own = stop_at AS is_spare
        FROM levels WHERE time >= ? AND time < ?
        WINDOW own AS (PARTITION BY battery ORDER BY time)
    ) WHERE is_spare
)"""
_DROP_OLDEST = """
DELETE FROM levels WHERE time <= (SELECT time FROM levels ORDER BY time DESC LIMIT 1 OFFSET ?)"""


def whole_since(db: sqlite3.Connection) -> int:
    """The time from which all rows are kept. It counts recorded days, not the clock's."""
    query = "SELECT DISTINCT number FROM days ORDER BY number DESC LIMIT 1 OFFSET ?"
    found = db.execute(query, (WHOLE_DAYS - 1,)).fetchone()
    return int(found[0]) * _DAY_S if found else 0


def thin(db: sqlite3.Connection) -> None:
    """It finds work once a day. The pages that it frees are reused, so there is no vacuum."""
    facts = dict(db.execute("SELECT name, value FROM facts WHERE name LIKE 'thinned%'").fetchall())
    (today,) = db.execute("SELECT max(number) FROM days").fetchone()
    if today == facts.get("thinned_on"):
        return
    until = whole_since(db)
    db.execute(_THIN, (facts.get("thinned_until", 0), until))
    db.execute(_DROP_OLDEST, (MOST_LEVELS,))
    done = {"thinned_on": today or 0, "thinned_until": until}
    db.executemany("REPLACE INTO facts VALUES (?, ?)", done.items())
