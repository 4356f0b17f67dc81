"""Size classes and cap ranges, worked out by hand."""

import numpy as np
import pytest

from indexmill.methodology.rules.classification import (
    CapRanges,
    SizeSplit,
    assign_cap_range,
    split_by_size,
)


def sizes(fmc, before=None, caps=None, companies=None):
    """L, M and S for each line. In ``before``, a dot is a newcomer."""
    previous = ["LMS".find(c) if c != "." else np.nan for c in before or "." * len(fmc)]
    split = split_by_size(
        SizeSplit(),
        np.array(companies or range(len(fmc))),
        np.array(caps or fmc, dtype=float),
        np.array(fmc, dtype=float),
        np.array(previous, dtype=float),
    )
    return "".join("LMS"[int(size)] for size in split)


def test_70_15_15_with_the_company_that_crosses_a_line_inside_it():
    assert sizes([45, 25, 15, 10, 5]) == "LLMSS"
    assert sizes([45, 24, 15, 10, 6]) == "LLLMS"


def test_companies_rank_by_total_capitalization_and_add_up_by_float():
    assert sizes([10, 70, 15, 5], caps=[500, 100, 50, 10]) == "LLMS"
    assert sizes([70, 10, 15, 5], caps=[100, 20, 50, 10]) == "LSMS"


def test_the_lines_of_a_company_share_a_class():
    assert sizes([68, 2, 20, 10], caps=[70, 70, 20, 10], companies=[0, 0, 1, 2]) == "LLMS"


@pytest.mark.parametrize(
    ("above", "before", "expected"),
    [
        (72, "L", "L"),
        (72, ".", "M"),
        (74, "L", "M"),
        (68, "M", "M"),
        (66, "M", "L"),
        (87, "M", "M"),
        (89, "M", "S"),
        (83, "S", "S"),
        (81, "S", "M"),
        (68, "S", "L"),  # the buffer at 70 is for mid caps
    ],
)
def test_a_company_keeps_its_class_within_three_points_of_the_line(above, before, expected):
    assert sizes([above, 100 - above], "." + before)[1] == expected


@pytest.mark.parametrize(
    ("before", "now", "bounds_reached"),
    [
        (np.nan, 1000, 1),
        (np.nan, 999, 0),
        (900, 1030, 0),
        (900, 1031, 1),
        (1100, 970, 1),
        (1100, 969, 0),
        (900, 1220, 1),  # it leaves "under 1,000", and the buffer keeps it "under 1,200"
        (1500, 980, 1),
        (900, 5000, 2),
    ],
)
def test_a_company_stays_on_its_side_of_a_bound_within_three_percent(before, now, bounds_reached):
    rule = CapRanges(bounds_usd=(1000e6, 1200e6))
    (placed,) = assign_cap_range(rule, np.array([now * 1e6]), np.array([before * 1e6]))
    assert sum(placed >= bound for bound in rule.bounds_usd) == bounds_reached
