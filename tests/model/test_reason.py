from collections import Counter
from datetime import UTC
from string import Formatter

from battd.model.reason import Reason
from distro.generate.reasons_page import PAGE, declared, page

NOW = 1_803_938_400  # 22:00 UTC
REASONS = list(declared())


def test_it_is_worded_last_and_keeps_its_values():
    cause = Reason("unplugged", "{who:lower} is {where}", who="Cluster 2", where="away")
    reason = Reason(
        "late",
        "{level:Level} by {due:time}: {cause}; {names}.",
        level=100,
        due=NOW + 3725.5,
        cause=cause,
        names=("A", "B"),
    )
    assert reason.text(NOW, UTC) == "Full by 23:02: cluster 2 is away; A and B."
    assert reason.plain_values(NOW, UTC) == {
        "level": 100,
        "due": NOW + 3720,
        "cause": "unplugged",
        "who": "Cluster 2",
        "where": "away",
        "names": ["A", "B"],
    }


def test_a_value_is_never_read_as_a_template():
    assert Reason("x", "{name}.", name="{0.__class__}").text() == "{0.__class__}."


def test_each_kind_has_one_meaning():
    assert len(REASONS) > 100
    assert [kind for kind, n in Counter(r.kind for r in REASONS).items() if n > 1] == []


def test_each_template_is_given_its_values():
    for reason in REASONS:
        used = {name for _, name, _, _ in Formatter().parse(reason.template) if name}
        assert None in reason.names or used - {"who"} <= reason.names, reason


def test_the_manual_lists_them_all():
    assert PAGE.read_text() == page(), "run python -m distro.generate.reasons_page"
