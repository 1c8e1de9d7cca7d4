import ast
import tomllib
from datetime import UTC
from string import Formatter

from battd.model.reason import Reason, catalogue
from testbed import REPOSITORY

NOW = 1_803_938_400  # 22:00 UTC


def calls():
    """Each `Reason("kind", …)` in the source, with its keywords. None stands for `**`."""
    for path in (REPOSITORY / "battd").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text())):
            is_reason = isinstance(call, ast.Call) and getattr(call.func, "id", "") == "Reason"
            if is_reason and isinstance(call.args[0], ast.Constant):
                yield call.args[0].value, {word.arg for word in call.keywords}


def test_it_is_worded_last_and_keeps_its_values():
    cause = Reason("no-alarm", error="there is no clock")
    reason = Reason("asleep-lifted", level=90, due=NOW + 3725.5, cause=cause)
    assert reason.text(NOW, UTC) == (
        "the limit is lifted to 90% first, to be ready for 23:02, because there is no clock"
    )
    values = {"level": 90, "due": NOW + 3720, "cause": "no-alarm", "error": "there is no clock"}
    assert reason.plain_values(NOW, UTC) == values


def test_a_tuple_is_listed():
    goals = Reason("goal", battery="A", level=80), Reason("goal", battery="B", level=100)
    reason = Reason("charging-each", batteries=goals)
    assert reason.text() == "Charging A to 80% and B to full."
    assert reason.plain_values() == {"batteries": ["A to 80%", "B to full"]}


def test_a_value_is_never_read_as_a_template():
    assert Reason("no-alarm", error="{0.__class__}").text() == "{0.__class__}"


def test_the_source_and_the_catalogue_agree():
    found = list(calls())
    assert {kind for kind, _ in found} == catalogue().keys()
    for kind, given in found:
        used = {name for _, name, _, _ in Formatter().parse(Reason(kind).template) if name}
        assert None in given or used - {"who"} <= given, kind


def test_no_kind_is_in_two_tables():
    tables = tomllib.loads((REPOSITORY / "battd/model/reasons.toml").read_text())
    assert sum(map(len, tables.values())) == len(catalogue())
