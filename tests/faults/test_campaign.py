"""A slice of `make campaign`."""

import pytest

from testbed.campaign.run import run


@pytest.mark.parametrize("seed", range(48))
def test_no_invariant_is_broken(seed):
    outcome = run(seed)
    assert not outcome.violation, outcome.story()
