"""What a release offered to other programs may only grow."""

from testbed import REPOSITORY
from tests.released.surface import surface


def test_all_that_a_release_offered_is_still_offered():
    lists = sorted(REPOSITORY.glob("tests/data/released/*/surface.txt"))
    released = {line for path in lists for line in path.read_text().splitlines()}
    assert len(released) > 1000
    assert sorted(released - surface()) == []
