"""The controller against the published table."""

import itertools

import pytest

from battd.policy.balance.fuzzy import infer, memberships, shunt_level

SETS = ("VS", "S", "M", "L", "VL")
# By the impedance's set; columns are the voltage's.
PUBLISHED = {
    "VS": "T0 T0 T4 T6 T6",
    "S": "T0 T1 T3 T5 T6",
    "M": "T1 T3 T4 T6 T7",
    "L": "T2 T4 T5 T6 T7",
    "VL": "T3 T5 T5 T7 T7",
}


@pytest.mark.parametrize(("z", "ve"), list(itertools.product(SETS, SETS)))
def test_each_rule_fires_alone_at_the_peaks_of_its_sets(z, ve):
    level = shunt_level(SETS.index(ve) / 4, SETS.index(z) / 4)
    assert f"T{level}" == PUBLISHED[z].split()[SETS.index(ve)]


def test_the_sets_are_overlapping_triangles_whose_ends_hold():
    assert memberships(0.3) == pytest.approx([0, 0.8, 0.2, 0, 0])
    assert memberships(-1) == [1, 0, 0, 0, 0]
    assert memberships(9) == [0, 0, 0, 0, 1]


def test_rules_combine_by_max_min_and_the_centre_of_gravity():
    # Ve is 0.8 S and 0.2 M, and Z is 0.4 S and 0.6 M. So T1 has 0.4, T4 has 0.2, and T3, which
    # two rules give, has the greater of 0.2 and 0.6.
    assert infer(0.3, 0.4) == pytest.approx((1 * 0.4 + 3 * 0.6 + 4 * 0.2) / 1.2)
    assert shunt_level(0.45, 0) == 3  # 3.2
    assert shunt_level(0.475, 0) == 4  # 3.6
