"""`battctl history`, `health` and `explain`, against the real daemon."""

import json
import time
from datetime import UTC, datetime

from battd.client import Client
from battd.model.constants import ROWS_IN_MESSAGE
from battd.model.history import Sample
from testbed.processes import BATTCTL


def test_a_plug_period_outlasts_a_restart_until_it_is_cleared(laptop):
    laptop.battctl("limit", "70")
    assert laptop.daemon.stop() == 0
    stopped = time.time()
    (laptop.sysfs / "class/power_supply/AC/online").write_text("0\n")
    (laptop.battery / "status").write_text("Discharging\n")
    time.sleep(1 - stopped % 1)  # rows are a second apart at least
    laptop.start()
    plugged, unplugged = laptop.battctl_json("history")["periods"]
    assert (plugged["on_ac"], plugged["lowest_limit"], unplugged["on_ac"]) == (True, 70, False)
    assert "on battery" in laptop.battctl("history", "--since", "2 hours")
    laptop.battctl("history", "clear")
    assert "on AC" not in laptop.battctl("history")


def test_a_trace_without_offsets_is_imported_once_in_the_local_zone(laptop):
    path = laptop.folder / "log.csv"
    path.write_text("time,percent,on_ac\n2020-07-01T22:00,40,1\n2020-07-02T07:00,100,0\n")
    for added in (2, 0):
        done = laptop.run(BATTCTL, "history", "import", path, "--json", env={"TZ": "EST5"})
        assert json.loads(done.stdout) == {"samples": 2, "added": added}
    first = laptop.battctl_json("history", "--since", "2020-01-01")["periods"][0]
    assert first["start"] == datetime(2020, 7, 2, 3, tzinfo=UTC).timestamp()
    path.write_text("time,percent,on_ac\n2099-07-01T22:00,40,1\n")
    assert "line 2: '2099-07-01T22:00'" in laptop.battctl_error("history", "import", path)
    rows = "".join(f"2020-07-01T22:00,BAT{n},{80 - 60 * n},1\n" for n in (0, 1))
    path.write_text(f"time,battery,percent,on_ac\n{rows}")
    assert "line 3: 'BAT1'" in laptop.battctl_error("history", "import", path)


async def test_a_long_log_crosses_the_bus_in_several_messages(laptop):
    times = range(1_600_000_000, 1_600_000_000 + ROWS_IN_MESSAGE + 200)
    async with Client(laptop.address) as battd:
        assert await battd.import_history([Sample(t, 0, 50, True) for t in times]) == len(times)
        assert [row.time for row in await battd.history(until=times[-1])] == list(times)


def test_health_gives_what_is_known_and_no_more(shared_laptop):
    (battery,) = shared_laptop.battctl_json("health")["batteries"]
    assert (round(battery["capacity_percent"]), battery["trend_points_per_year"]) == (91, None)
    text = shared_laptop.battctl("health")
    assert "91% of its design" in text
    assert "not yet known" in text


def test_explain_prints_the_daemons_sentences(shared_laptop):
    lines, text = shared_laptop.battctl_json("explain"), shared_laptop.battctl("explain")
    assert lines
    assert all(label in text and sentence in text for label, sentence in lines.items())


def test_since_names_its_forms(shared_laptop):
    assert "'30d'" in shared_laptop.battctl_error("history", "--since", "whenever")


def test_a_damaged_history_is_reported_and_the_limit_stays(laptop):
    laptop.battctl("limit", "70")
    laptop.daemon.stop()
    (laptop.state_dir / "history.db").write_text("junk" * 100)
    laptop.start()
    assert any("history was damaged" in p for p in laptop.battctl_json("status")["problems"])
    assert laptop.thresholds()[1] == 70


def test_cancel_says_that_the_weekly_plan_remains(laptop):
    laptop.battctl("limit", "80")
    assert "90% by every day" in laptop.battctl("schedule", "add", "daily 07:30 90%")
    assert "battctl schedule skip" in laptop.battctl("cancel")
