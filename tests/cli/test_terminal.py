"""Output for people: any width, any locale, anybody's text, and a newer daemon's words."""

import io
import json
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from battd.bus import client
from battd.cli.main import main
from battd.cli.output import layout, terminal, waybar
from battd.cli.output.pack import pack_text
from battd.cli.output.status import status_text
from battd.doctor.read_machine import read_status
from battd.model.alert import Alert
from battd.model.status import ClusterStatus
from testbed.machines import build_supplies

HOSTILE = "<b>&amp;</b>\x1b]0;title\x07\x9b2J\u202eabc\r\n"
CLUSTER = ClusterStatus(1, True, False, 79.6, 11.9, -1.25, 31.0, (3.96, 3.98, None), (0, 0, 0), "")


class Screen(io.TextIOWrapper):
    def __init__(self, encoding="utf-8"):
        super().__init__(io.BytesIO(), encoding)

    def isatty(self):
        return True

    @property
    def text(self):
        self.flush()
        return self.buffer.getvalue().decode(self.encoding)


@pytest.fixture(autouse=True)
def _plain_environment(monkeypatch):
    for name in ("NO_COLOR", "COLUMNS", "TERM"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def sysfs(tmp_path):
    battery = {
        "type": "Battery",
        "status": "Discharging",
        "energy_now": 39_800_000,
        "energy_full": 50_000_000,
        "energy_full_design": 55_000_000,
        "power_now": 7_300_000,
        "temp": 312,
        "charge_control_start_threshold": 75,
        "charge_control_end_threshold": 80,
        "model_name": "Primary",
    }
    build_supplies({"AC": {"type": "Mains", "online": 0}, "BAT0": battery}, tmp_path)
    return tmp_path


@pytest.fixture
def status(sysfs):
    return replace(read_status(sysfs), mode="limit", limit=80, version="0.1.0")


def with_model(status, model):
    return replace(status, batteries=(replace(status.batteries[0], model=model),))


def shown_on(screen, monkeypatch, *words, **env):
    monkeypatch.setattr(sys, "stdout", screen)
    for name, value in ({"COLUMNS": "80"} | env).items():
        monkeypatch.setenv(name, value)
    assert main([str(word) for word in words]) == 0
    return screen.text


@pytest.mark.parametrize(
    ("env", "is_styled"),
    [({}, True), ({"NO_COLOR": ""}, True), ({"NO_COLOR": "0"}, False), ({"TERM": "dumb"}, False)],
)
def test_a_terminal_is_styled_unless_it_asks_not_to_be(sysfs, monkeypatch, env, is_styled):
    assert ("\x1b" in shown_on(Screen(), monkeypatch, "--sysfs", sysfs, **env)) == is_styled


@pytest.mark.parametrize("exported", ["", "80", "132"])
def test_a_pipe_gets_whole_plain_lines(status, capsys, monkeypatch, exported):
    monkeypatch.setenv("COLUMNS", exported)
    reason = "word " * 50 + "end."
    print(status_text(replace(status, reason=reason)))
    assert capsys.readouterr().out.splitlines()[0] == reason


@pytest.mark.parametrize("model", ["Primary", "内蔵バッテリー" * 6, "a very long name " * 5])
def test_every_width_fits_and_loses_nothing(status, monkeypatch, model):
    status = replace(
        with_model(status, model),
        reason="Holding at 80%. Full by 07:30; starts at 06:25.",
        while_asleep="The firmware holds the limit, and an alarm starts the top-off.",
        clusters=(CLUSTER, replace(CLUSTER, number=2, alarm="over-temperature")),
    )
    values = [model, "75–80%", "-7.3W", "31°C", "3.96–3.98V", "over-temperature", "top-off."]
    for columns in range(20, 80):
        monkeypatch.setenv("COLUMNS", str(columns))
        text = status_text(status)
        lines = [*text.splitlines(), *pack_text("i2c:1", status, True).splitlines()]
        assert max(map(terminal.width, lines)) <= columns
        assert [v for v in values if v.replace(" ", "") not in "".join(text.split())] == []


def test_a_table_wraps_its_last_column_and_then_becomes_paragraphs(monkeypatch):
    def at(columns):
        monkeypatch.setenv("COLUMNS", str(columns))
        rows = [["1", "Fri 18:00", "the night train to Lyon, at 7 h 5 min"]]
        return layout.table((">Id", "When", "Reason"), rows).splitlines()

    assert at(40) == [
        "Id  When       Reason",
        " 1  Fri 18:00  the night train to Lyon,",
        "               at 7 h 5 min",
    ]
    assert at(30) == [
        "Id 1",
        "  When: Fri 18:00",
        "  Reason: the night train to",
        "  Lyon, at 7 h 5 min",
    ]


def test_columns_line_up_by_cells_not_characters():
    table = layout.table(("Owner", "N"), [["山田", "1"], ["Rene\u0301", "2"]])
    assert table.splitlines() == ["Owner  N", "山田   1", "Rene\u0301   2"]


@pytest.mark.parametrize(
    ("encoding", "row"),
    [
        ("utf-8", "75–80%     91%  31 °C  Élan 電"),
        ("latin-1", "75-80%     91%  31 °C  Élan ?"),
        ("ascii", "75-80%     91%  31 degC  Elan ?"),
    ],
)
def test_what_a_locale_lacks_is_spelled_and_stays_in_line(sysfs, monkeypatch, encoding, row):
    (sysfs / "class/power_supply/BAT0/model_name").write_text("Élan 電", encoding="utf-8")
    text = shown_on(Screen(encoding), monkeypatch, "--sysfs", sysfs, NO_COLOR="1")
    heading, battery = text.splitlines()[-2:]
    assert battery.endswith(row)
    assert heading.index("Model") == battery.index("lan") - 1


def test_other_peoples_text_stays_text(status):
    status = replace(
        with_model(status, HOSTILE),
        reason=HOSTILE,
        state=HOSTILE,
        mode=HOSTILE,
        alerts=(Alert(HOSTILE, f"{HOSTILE}!"),),
        clusters=(replace(CLUSTER, alarm=HOSTILE),),
    )
    for text in (status_text(status), layout.json_text(status), waybar.line(status)):
        assert text.replace("\n", "").isprintable()
    module = json.loads(waybar.line(status))
    tooltip = ElementTree.fromstring(f"<markup>{module['tooltip']}</markup>")
    assert len(tooltip) == 0
    assert tooltip.text.splitlines()[0] == "<b>&amp;</b>�]0;title��2J�abc��"
    assert module["alt"] == module["class"][0] == "b-amp-b-0-title-2j-abc"


def test_a_newer_daemons_words_are_shown():
    root = {
        "State": "teleporting",
        "ChargeMode": "solar",
        "ChargeLimit": 80,
        "Alerts": [["swelling", "The battery is swelling."]],
        "Sunshine": 3,
        "Version": "9",
    }
    empty = {"org.battd.Battd1.Battery": {"Name": "BAT0"}, "org.battd.Battd1.Cluster": {}}
    status = client._status(root, [empty])
    text = status_text(status)
    assert text.splitlines()[:6] == [
        "The state is teleporting.",
        "",
        "Problem  The battery is swelling.",
        "Level    unknown",
        "State    teleporting",
        "Mode     solar, at 80%",
    ]
    assert "BAT0" in pack_text("i2c:1", status, True)
    assert json.loads(waybar.line(status))["class"] == ["teleporting", "problem", "swelling"]
    alerts = json.loads(layout.json_text(status))["alerts"]
    assert alerts == [{"kind": "swelling", "text": "The battery is swelling."}]


def test_waybar_gets_one_line(sysfs, capsys):
    assert main(["status", "--sysfs", str(sysfs), "--format", "waybar"]) == 0
    (line,) = capsys.readouterr().out.splitlines()
    assert '"percentage": 80}' in line  # whole, for older releases
    assert json.loads(line) == {
        "text": "80%",
        "alt": "on-battery",
        "tooltip": "On battery.\nLevel: 80%, on battery, -7.3 W\nBAT0: 80%, discharging, Primary",
        "class": ["on-battery"],
        "percentage": 80,
    }


@pytest.mark.parametrize(
    ("change", "text", "classes"),
    [
        ({"percent": 20.6}, "21%", ["on-battery"]),
        ({"percent": 20.4}, "20%", ["on-battery", "warning"]),
        ({"percent": 10}, "10%", ["on-battery", "critical"]),
        ({"percent": 5, "on_ac": True, "state": "charging"}, "5%", ["charging", "plugged"]),
        ({"percent": None}, "?", ["on-battery"]),
        ({"percent": None, "state": "no-battery"}, "", ["no-battery"]),
    ],
)
def test_waybars_text_and_classes(status, change, text, classes):
    module = json.loads(waybar.line(replace(status, **change)))
    assert (module["text"], module["class"]) == (text, classes)
