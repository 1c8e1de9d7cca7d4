"""The page, in a real browser."""

import re
import time
from dataclasses import replace
from datetime import date

import pytest

from battd.model.history import BatteryHealth, CapacityRow, HistoryRow, PastDeadline, WeekSlot
from battd.model.reason import Reason
from battd.model.snapshot import Battery, ChargeDirection, Reading
from battd.model.status import ClusterStatus
from battd.model.status_builder import describe
from battd.report.page import page
from battd.sim.virtual_time import run_virtual
from testbed.browser import open_browser
from testbed.histories import DAY, Commuter, record_of, write_years
from testbed.virtual import PackRig
from tests.report.samples import NASTY, START, STATUS, awake, hour, report_data

_CLICK = "[...document.querySelectorAll('label')].find(l => l.innerText == '{}').click()"
_READOUTS = "[...document.querySelectorAll('output')].map(o => o.innerText).join('')"
_SPILLS = """[...document.querySelectorAll('.card *')].filter(part => {
    const box = part.getBoundingClientRect(), card = part.closest('.card').getBoundingClientRect();
    return box.width && !part.closest('.bars thead') && box.right > card.right;
}).map(part => part.outerHTML.slice(0, 80))"""
_COLLISIONS = """[...document.querySelectorAll('.x')].flatMap(axis => {
    const boxes = [...axis.children].map(s => s.getBoundingClientRect()).filter(b => b.width);
    return boxes.slice(1).filter((box, n) => box.left < boxes[n].right).map(() => axis.innerText);
})"""


@pytest.fixture(scope="module")
def browser():
    with open_browser() as opened:
        yield opened


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report's page, which must be quiet, and returns the text that can be seen."""

    def open_page(shown, **look):
        path = tmp_path / "report.html"
        path.write_text(page(shown), "utf-8")
        browser.open(path, **look)
        assert (browser.complaints, browser.requests) == ([], [])
        return browser.text

    return open_page


@pytest.fixture(scope="module")
def workday(tmp_path_factory):
    """From Monday evening to Tuesday night, on two batteries."""
    folder = tmp_path_factory.mktemp("workday")
    return run_virtual(Commuter(folder, date(2027, 3, 1), "thinkpad-dual").live(1))


def assert_it_fits(browser):
    for width in (320, 490, 840):
        browser.look(width=width)
        assert browser.ask("document.documentElement.scrollWidth") <= width
        assert browser.ask(_SPILLS) == browser.ask(_COLLISIONS) == []


@pytest.mark.parametrize(
    ("body", "complains", "fetches"),
    [
        ("<script>console.error('no')</script>", True, False),
        ("<script>missing()</script>", True, False),
        ("<svg><path d='M nan'/></svg>", True, False),
        ("<link rel=stylesheet href=other.css>", False, True),
    ],
)
def test_the_browser_notices_errors_and_requests(browser, tmp_path, body, complains, fetches):
    (tmp_path / "other.css").touch()
    (tmp_path / "bad.html").write_text(f"<!doctype html>{body}")
    browser.open(tmp_path / "bad.html")
    assert (bool(browser.complaints), bool(browser.requests)) == (complains, fetches)


def test_a_workday_shows_both_batteries_the_deadline_and_the_habit(browser, show, workday):
    text = show(workday)
    assert re.search(r"Tue 2 Mar, 07:30\s+You asked\s+100%\s+Met, 100%", text)
    assert re.search(r"Deadlines met\s+1 of 1", text)
    tree = browser.call("Accessibility.getFullAXTree")["nodes"]
    named = [(n["role"]["value"], n["name"]["value"]) for n in tree if not n["ignored"]]
    pictures = [name for role, name in named if role == "image"]
    assert {"Level of BAT0", "Level of BAT1"} <= {name[:13] for name in pictures}
    assert "Monday to Friday: most departures are at about 07:45." in pictures
    assert all(name for role, name in named if role in ("image", "table", "radio"))
    assert_it_fits(browser)


def test_the_keys_choose_a_window_and_read_the_chart_out(browser, show, workday):
    assert "1 Mar 2027, 18:00 CET to" in show(workday)
    for key in ("Tab", "ArrowLeft"):
        browser.press(key)
    assert "1 Mar 2027, 18:00 CET to" not in browser.text
    for key in ("Tab", "Home", *["ArrowRight"] * 6):
        browser.press(key)
    assert re.fullmatch(r"\w+ \d Mar, [\d:–]+: asleep or off", browser.ask(_READOUTS))
    assert browser.complaints == []


def test_sleep_is_dotted_and_the_pointer_reads_the_level(browser, show):
    show(report_data(awake(0, 5, 80, 80) + awake(15, 20, 60, 40, on_ac=False)))
    drawn = browser.ask(
        "['level', 'gap', 'ac', 'ac-gap'].map("
        "kind => document.querySelector('path.' + kind)?.getAttribute('d'))"
    )
    assert drawn[0].startswith("M0 200 500 200M1500 400 ")
    assert drawn[1:] == ["M500 200 1500 400", "M0 0H500V1000H0Z", None]
    box = browser.ask("document.querySelector('.canvas').getBoundingClientRect().toJSON()")
    browser.point_at(box["x"] + box["width"] * 2.1 / 20, box["y"] + 20)
    assert browser.ask(_READOUTS) == "Mon 1 Mar, 02:00–02:10: 80%, on AC, limit 80%"
    assert re.search(r"Unknown\s+10 h", browser.text)


def contrast(one, other):
    def luminance(colour):
        parts = (int(colour[n : n + 2], 16) / 255 for n in (1, 3, 5))
        linear = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in parts)
        return sum(map(float.__mul__, (0.2126, 0.7152, 0.0722), linear)) + 0.05

    darker, lighter = sorted(map(luminance, (one, other)))
    return lighter / darker


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_each_scheme_has_the_contrast_that_wcag_asks(browser, show, scheme):
    show(report_data([]), scheme=scheme)

    def colour(name):
        return browser.ask(f"getComputedStyle(document.body).getPropertyValue('--{name}')")

    assert (contrast(colour("page"), "#000000") < 2) == (scheme == "dark")
    for ground in map(colour, ("page", "card")):
        assert min(contrast(colour(name), ground) for name in ("text", "quiet")) >= 4.5
        marks = ("level", "ac", "limit", "alarm", "gap")
        assert min(contrast(colour(name), ground) for name in marks) >= 3


def test_a_pack_shows_its_clusters_and_cells(browser, show, tmp_path):
    async def run_briefly():
        async with PackRig(tmp_path, percent=70, imbalance_v=0.04) as rig:
            await rig.run(90)
            return await record_of(rig)

    shown = run_virtual(run_briefly())
    text = show(shown)
    volts = [f"{v:.3f} V" for cluster in shown.status.clusters for v in cluster.cell_voltages_v]
    assert len(volts) == 6
    assert re.findall(r"\d\.\d{3} V", text) == volts
    assert_it_fits(browser)


def test_a_problem_is_shown_once_and_apart_from_the_state(browser, show):
    problem = Reason("driver-not-answering")
    battery = Battery("BAT0", 80, ChargeDirection.DISCHARGING)
    show(report_data([], status=describe(Reading((battery,), on_ac=False, problems=(problem,)))))
    shown = browser.ask("[...document.querySelectorAll('.reason, .problem')].map(p => p.innerText)")
    assert shown == ["On battery.", problem.text()]


def test_other_peoples_text_stays_text(browser, show):
    battery = replace(STATUS.batteries[0], name=NASTY, model=NASTY + "W" * 200)
    cluster = ClusterStatus(1, True, False, 50, 11, 0, None, (3.7, None), (0, 3), NASTY)
    status = replace(STATUS, reason=NASTY, reasons=(), mode=NASTY, state="new")
    status = replace(status, batteries=(battery,), clusters=(cluster,))
    text = show(
        report_data(
            awake(0, 2, 80, 80, battery=NASTY) + awake(0, 2, 80, 80),
            status=status,
            deadlines=[PastDeadline(hour(1), 90, NASTY + "W" * 140, "newer", 80)],
            health=[BatteryHealth(NASTY, None, None, None, 0, 0, 0)],
            capacity=[CapacityRow(START + n * DAY, NASTY, 40, None, None) for n in range(9)],
            explanation={NASTY: f"`{NASTY}`"},
        )
    )
    assert text.count("<img src=x onerror=alert(1)>\"'</script></style>&amp;\ufffd[31m\ufffd") == 10
    assert browser.ask("document.querySelectorAll('img, [onerror]').length") == 0
    assert_it_fits(browser)


@pytest.mark.parametrize(
    ("shown", "words"),
    [
        (report_data([]), "No history yet"),
        (report_data(awake(0, 1, 80, 80)[:1]), "No history yet"),
        (report_data([], status=replace(STATUS, batteries=(), percent=None)), "finds no battery"),
        (report_data(awake(0, 1, 80, 80), since=hour(5)), "Nothing is recorded for that time"),
        (report_data([], week=[WeekSlot(1, 0, 0, 0)]), "Nothing is learned yet"),
    ],
)
def test_an_empty_history_says_so(browser, show, shown, words):
    assert words in show(shown)
    assert browser.ask("document.querySelectorAll('.plot').length") == 0


def test_a_flickering_charger_does_not_swell_the_page():
    rows = [
        HistoryRow(START + n, "BAT0", 70 + n % 7, n % 2 == 0, 80 + n % 3) for n in range(30_000)
    ]
    assert len(page(report_data(rows))) < 250_000


def test_five_years_come_through_the_real_daemon_as_a_small_page(browser, rig):
    write_years(rig.state_dir, time.time(), 1826, rows_a_day=12)
    rig.add_laptop()
    rig.start()
    rig.battctl("report", path := rig.folder / "report.html")
    assert path.stat().st_size < 350_000
    browser.open(path)
    for window in ("24 hours", "7 days", "30 days", "12 months", "All"):
        browser.ask(_CLICK.format(window))
        assert ("Lowest to highest" in browser.text) == (window in ("12 months", "All"))
        assert_it_fits(browser)
    capacity = browser.ask("document.querySelector('.short').ariaLabel")
    assert re.fullmatch(r"Capacity of BAT0: 100% on .*, and 91% on .*", capacity)
    assert (browser.complaints, browser.requests) == ([], [])
