import math

import pytest

from support.drawn import DESIGN
from support.exported import level
from tower_spotter.processing.documents.easements import easements_of, merge_easements


def test_land_that_two_spans_share_counts_once():
    easements = easements_of(level((0, 300, 700)), DESIGN).values()  # 4 m round a line without breadth or swing
    assert merge_easements(easements).area() == pytest.approx(8 * 700 + math.pi * 4**2, abs=0.5)
