"""Re-spotting with more freedom where a section alone has no layout.

The ground is level, and a span of L sags L² / 12,000. With 7 m of clearance, two towers of 20 m span 395 m.
"""

import pytest

from support.lines import CATALOGUE, design_with
from tower_spotter.processing.engine import editing, respotting
from tower_spotter.processing.engine.check import check
from tower_spotter.processing.engine.design import TowerType
from tower_spotter.processing.engine.layout import Layout, Options, Tower
from tower_spotter.processing.engine.profile import Profile
from tower_spotter.processing.engine.progress import SILENT
from tower_spotter.processing.engine.respotting import NoLayoutError, RespotRequest, find_better_layout
from tower_spotter.processing.engine.search.stretch import Job

DESIGN = design_with(min_span=300.0)
PROFILE = Profile([0, 1400], [100, 100], [(700, 10)])


def respot_first_section(second_tower, design=DESIGN, far=("S20", 1050)):
    rows = [("T20", 0), ("A30-20", 700), far, ("T20", 1400)]
    layout = Layout((second_tower, *(Tower(at, design.tower(name)) for name, at in rows)))
    return find_better_layout(RespotRequest(Job(PROFILE, design, Options()), layout, 0.0, 700.0), SILENT)


def names(layout):
    return [(tower.type.name, round(tower.chainage)) for tower in layout.towers]


def test_the_tower_shared_with_the_next_section_changes_where_it_must():
    """The 420 m from the pin to the angle need a taller angle tower, and leave no room for another tower."""
    answer = respot_first_section(Tower(280, DESIGN.tower("S20"), pinned=True))
    assert answer.freedom == respotting.ENDS_FREE
    assert names(answer.layout) == [("T20", 0), ("S20", 280), ("A30-25", 700), ("S20", 1050), ("T20", 1400)]
    assert [(tower.pinned, tower.place_pinned) for tower in answer.layout.towers] == [
        (False, False),
        (True, False),
        *[(False, False)] * 3,
    ]


def test_the_next_section_is_chosen_anew_where_its_towers_stand_in_the_way():
    """A taller angle tower would lift tower 4, at 300 m from it: (350 - 2000 × 5 / 300) / 700 is under 0.46."""
    design = design_with(min_span=300.0, min_weight_ratio=0.46)
    answer = respot_first_section(Tower(280, design.tower("S20"), pinned=True), design, ("S20", 1000))
    assert answer.freedom == respotting.NEIGHBOURS_FREE
    assert check(PROFILE, design, answer.layout).status == "ok"


def test_a_pinned_height_that_leaves_no_layout_is_blamed_and_cured():
    """A span of 450 m sags 16.9 m, which only two towers of 25 m allow."""
    with pytest.raises(NoLayoutError, match="tower 2 keeps its type and height") as failure:
        respot_first_section(Tower(250, DESIGN.tower("S20"), pinned=True))
    assert "min_span" not in str(failure.value)
    cured = failure.value.layout
    assert (names(cured)[1], cured.towers[1].place_pinned, cured.towers[1].pinned) == (("S25", 250), True, False)
    assert check(PROFILE, DESIGN, cured).status == "ok"


def test_a_place_that_leaves_no_layout_gets_the_searchs_remedy():
    with pytest.raises(NoLayoutError, match="no layout was found for 0 to 700 m") as failure:
        respot_first_section(Tower(150, DESIGN.tower("S20"), place_pinned=True))
    assert (failure.value.layout, failure.value.remedy.split("=")[0]) == (None, "MIN_SPAN")


@pytest.mark.parametrize(("angle", "kind"), [(1.5, "suspension"), (2.5, "tension")])
def test_a_tower_added_at_a_small_angle_is_a_suspension_tower_if_one_takes_it(angle, kind):
    design = design_with((*CATALOGUE, TowerType("SA20", "suspension", 20, 120, 2)))
    profile, ends = Profile([0, 700], [100, 100], [(350, angle)]), [Tower(at, design.tower("T20")) for at in (0, 700)]
    assert editing.add_tower(profile, design, Layout(tuple(ends)), 350).towers[1].type.kind == kind
