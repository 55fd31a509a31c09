"""The sheets are read back with poppler: their text, and pictures of ten pixels to the millimetre."""

import re
from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem

from support.drawn import DESIGN, busy, checked, sloping
from support.exported import SIDEWAYS, STRUNG, beside_a_wall, crossed, inked, level, overlapping_words, pages, poppler
from tower_spotter.processing.documents.drawing.theme import LIGHT
from tower_spotter.processing.documents.sheets import PAGES, SheetFormat, propose_format, write_sheets
from tower_spotter.processing.documents.sheets.page import areas_of
from tower_spotter.processing.documents.wording import for_client
from tower_spotter.processing.engine.errors import Cancelled, InputError
from tower_spotter.processing.engine.layout import Gap, Problem
from tower_spotter.processing.engine.profile import Profile
from tower_spotter.processing.engine.progress import Progress
from tower_spotter.processing.engine.units import FOOT, METRE
from tower_spotter.processing.route_result import RouteResult
from tower_spotter.processing.survey.route.alignment import Alignment


@pytest.fixture
def pdf(tmp_path):
    return tmp_path / "Ölberg.pdf"


def drawings(pdf):
    """The text of each sheet after the first."""
    return pages(pdf)[1:]


def foot_of_profile(paper="A3"):
    return round(2 * areas_of(paper, False).profile.bottom()) - 30


def masts(pdf, page=2, paper="A3"):
    """The x of each tower's middle and the y of its foot, in mm: the lines of over 0.2 mm."""
    ink = inked(pdf, LIGHT.ink, page)[110 : foot_of_profile(paper)]
    thick = ink[:, :-2] & ink[:, 1:-1] & ink[:, 2:]
    columns = np.flatnonzero((thick.sum(axis=0) > 100) & (thick.sum(axis=0) < len(ink)))
    found = []
    for group in np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1):
        rows = np.flatnonzero(thick[:, group[0]])
        longest = max(np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1), key=len)
        found.append((group.mean() + 1.5, longest[-1] + 111))
    return np.array(found) / 10


@pytest.mark.parametrize(
    ("sheet_format", "design"),
    [
        (SheetFormat(), DESIGN),
        (SheetFormat("A4", 2500, 500), DESIGN),
        (SheetFormat("Tabloid", 2400, 240), replace(DESIGN, unit=FOOT)),
    ],
)
def test_a_known_span_measures_true_to_the_stated_scales(pdf, sheet_format, design):
    write_sheets(pdf, [sloping([0, 347], slope=0.01)], design, sheet_format)
    along, up = map(int, re.search(r"Horizontal scale 1:(\d+) Vertical scale 1:(\d+)", drawings(pdf)[0]).groups())
    assert (along, up) == (sheet_format.along, sheet_format.up)
    (x0, foot0), (x1, foot1) = masts(pdf, paper=sheet_format.page)
    assert x1 - x0 == pytest.approx(347_000 / along, abs=0.15)
    assert foot0 - foot1 == pytest.approx(3470 / up, abs=0.15)
    conductor = (
        np.flatnonzero(inked(pdf, LIGHT.hot, 2)[: foot_of_profile(sheet_format.page), round(5 * (x0 + x1))])[-1] / 10
    )
    sag = np.hypot(1, 0.01) * 1600 * (np.cosh(173.5 / 1600) - 1)
    assert (foot0 + foot1) / 2 - conductor == pytest.approx((21 - sag) * 1000 / up, abs=0.25)


@pytest.mark.parametrize("page", PAGES)
def test_the_paper_has_its_size_and_holds_no_bitmap(pdf, page):
    write_sheets(pdf, [busy()], DESIGN, SheetFormat(page, 10_000, 1000))
    size = re.search(rb"Page size: +([\d.]+) x ([\d.]+)", poppler("pdfinfo", pdf)).groups()
    assert [float(points) * 25.4 / 72 for points in size] == pytest.approx(PAGES[page], abs=0.3)
    assert len(poppler("pdfimages", "-list", pdf).splitlines()) == 2  # the heading


def test_the_datum_steps_where_that_keeps_the_scale(pdf):
    write_sheets(pdf, [checked(Profile([0, 600], [100, 116], [(300, 5)]), [0, 300, 600])], DESIGN)
    (text,) = drawings(pdf)
    assert "Vertical scale 1:200 " in text
    first, second = (float(level) for level in re.findall(r"Datum ([\d.]+) m", text))
    (x0, foot0), (x1, foot1), (x2, foot2), (x3, _) = masts(pdf)
    assert [x1 - x0, x3 - x2, foot0 - foot1] == pytest.approx([150, 150, 40], abs=0.15)
    assert foot2 - foot1 == pytest.approx((second - first) * 5, abs=0.15)


def test_the_steepest_span_sets_the_vertical_scale_of_the_entire_set(pdf):
    hill = Profile([0, 600, 900, 1500], [100, 100, 150, 150], [(600, 5), (900, 5)])  # 71 m must fit 156 mm
    written = write_sheets(pdf, [checked(hill, range(0, 1501, 300)), sloping([0, 300], name="B")], DESIGN)
    assert written.flattened == {"A": 500}
    assert [re.search(r"Vertical scale (1:\d+)", text)[1] for text in pages(pdf)] == ["1:500"] * 4 + ["1:200"] * 2
    (x0, foot0), (x1, foot1), *_ = masts(pdf, 3)
    assert [x1 - x0, foot0 - foot1] == pytest.approx([150, 100], abs=0.15)


def test_a_span_longer_than_a_sheet_takes_a_coarser_horizontal_scale_there_only(pdf):
    valley = Profile([0, 300, 700, 1100, 1400], [100, 100, 40, 100, 100], [(300, 5), (1100, 5)])
    write_sheets(pdf, [checked(valley, [0, 300, 1100, 1400])], DESIGN)
    assert ["Horizontal scale 1:2500 on this sheet" in text for text in drawings(pdf)] == [False, True, False]
    assert np.diff(masts(pdf, 3)[:2, 0]) == pytest.approx(320, abs=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_every_span_is_whole_on_one_sheet_and_no_text_overlaps(pdf, seed):
    random = np.random.default_rng(seed)
    at = np.r_[0, np.cumsum(random.integers(20, 500, 25))]
    ground = 900 + np.cumsum(random.normal(0, 4**seed, len(at)))
    angles = [(x, random.uniform(-60, 60)) for x in at[2:-1:3]]
    result = checked(Profile(at, ground, angles), at)
    count = write_sheets(pdf, [result], DESIGN).pages
    texts = pages(pdf)
    assert [re.search(r"Sheet (\d+ of \d+)", text)[1] for text in texts] == [
        f"{k + 1} of {count}" for k in range(count)
    ]
    for k in range(len(at) - 1):
        ends = [rf"\b{n + 1} (S24 24|T60-21 21|End21 21) m" for n in (k, k + 1)]
        assert any(all(re.search(end, text) for end in ends) and f"{at[k + 1] - at[k]}.00" in text for text in texts)
    margins = {f"{span.margin:+.2f} m".replace("-", "−") for span in result.verdict.spans if span.length > 30}
    assert not [margin for margin in margins if margin not in " ".join(texts)]
    assert len({re.search(r"Vertical scale (1:\d+)", text)[1] for text in texts}) == 1
    assert not overlapping_words(pdf)


def test_bands_and_plan_give_the_figures(pdf):
    # On a UTM zone's central meridian, grid north is true north.
    corners = [(500_000, 5e6), (500_000, 5e6 + 300), (500_150, 5e6 + 300 + 150 * 3**0.5)]
    alignment = Alignment.along(corners, QgsCoordinateReferenceSystem("EPSG:32632"))
    profile = Profile([0, 600], [100, 103], alignment.angle_points)
    write_sheets(pdf, [checked(profile, [0, 300, 600], alignment=alignment)], DESIGN)
    for words in ("30.0° R", "Bearing 000.0°", "Bearing 030.0°", "101.50", "300.00 (sag 7.04)", "ruling span 300 m"):
        assert words in drawings(pdf)[0]
    assert {"500,150.00", "5,000,559.81"} <= set(drawings(pdf)[0].split())  # the last tower's coordinates


def test_a_design_in_feet_is_drawn_in_feet(pdf):
    write_sheets(pdf, [sloping([0, 304.8])], replace(DESIGN, unit=FOOT))
    (text,) = drawings(pdf)
    for words in ("Chainage (ft)", "1,000.00", "328.08", "68.9 ft", "0 to 1,000 ft"):
        assert words in text
    assert not re.search(r"\bm\b", text)


@pytest.mark.parametrize(
    ("result", "word", "count"),
    [
        (sloping([0, 300, 600, 3000, 3300], gaps=[Gap(600, 3000)]), "INCOMPLETE", 6),
        (sloping([0, 300, 600, 1200, 1500]), "VIOLATIONS", 4),
        (checked(Profile([0, 1000], np.full(2, np.nan)), [], gaps=[Gap(0, 1000)]), "INCOMPLETE", 3),
        (RouteResult.failed("A", None, [Problem(0, 0, "error", "route", "It is empty.")]), "FAILED", 1),
    ],
)
def test_an_unsound_route_says_so_on_every_sheet_and_a_sound_one_on_none(pdf, result, word, count):
    write_sheets(pdf, iter([result, sloping([0, 300])]), DESIGN)
    assert [word in text for text in pages(pdf)] == [True] * count + [False] * 2
    assert all(for_client(problem.message) in " ".join(pages(pdf)) for problem in result.verdict.problems)


def test_the_runs_warnings_are_on_the_first_sheet_in_a_clients_words(pdf):
    write_sheets(pdf, [sloping([0, 400, 800])], DESIGN, warnings=["The DEM may be in feet; set DEM_UNITS to be sure."])
    first, *others = pages(pdf)
    assert "The terrain model may be in feet." in first
    assert "The design leaves out the outer conductors and blow-out" in first
    assert not re.search(r"\w_\w", " ".join(pages(pdf)))
    assert ["caveats on sheet 1" in text for text in others] == [True, True]


def test_the_first_sheet_has_the_totals_and_an_index(pdf):
    write_sheets(pdf, [level(range(0, 1501, 300), "North")], DESIGN)
    for words in (
        "Length of route 1,500 m",
        "Towers 6",
        "Cost of towers 1,000 EUR",
        "S24 suspension 24 m 4",
        "EPSG:32632",
    ):
        assert words in pages(pdf)[0]
    assert "2 0 to 600 m 1 to 3 3 600 to 1,200 m 3 to 5 4 1,200 to 1,500 m 5 to 6" in pages(pdf)[0]
    assert ["Key map" in text for text in pages(pdf)] == [True, False, False, False]


def test_a_long_index_goes_on_to_a_second_sheet_and_numbers_the_others_truly(pdf):
    write_sheets(pdf, [level(range(0, 10_001, 200))], DESIGN, SheetFormat("A4", 1000, 500))
    texts = pages(pdf)
    listed = re.findall(r"(\d+) ([\d,]+ to [\d,]+ m) \d+ to \d+", " ".join(texts[:2]))
    assert [int(number) for number, _ in listed] == list(range(3, 53)) == list(range(3, len(texts) + 1))
    assert all(f"Chainage {ends}" in texts[int(number) - 1] for number, ends in listed)


def test_every_sheet_says_what_hangs_there(pdf):
    write_sheets(pdf, [level((0, 300, 600, 900))], STRUNG)
    for text in pages(pdf):
        assert re.search(r"Zebra, 484.5 mm².*hot 75 °C, everyday 5 °C, cold -6 °C.*ground 7 m, obstacles 4 m", text)


def test_each_tower_has_its_wind_span_and_weight_span(pdf):
    write_sheets(pdf, [level()], DESIGN)
    assert {"350.0", f"{350 + 2300 * 3 / 300 + 2300 * 3 / 400:.1f}"} <= set(drawings(pdf)[0].split())


def test_the_sides_reach_the_sheet(pdf):
    result = beside_a_wall(117)
    write_sheets(pdf, [result], SIDEWAYS)
    swing, margin = result.verdict.towers[1].swing, result.verdict.spans[0].side_margin
    for words in ("Left side", "Right side", "Blow-out line", f" {swing:.1f} ", f"−{-margin:.2f} m right", "to 45°"):
        assert words in drawings(pdf)[0]
    assert ["VIOLATIONS: this route breaks rules (side clearance)" in text for text in pages(pdf)] == [True, True]


def test_the_limits_of_swing_and_span_are_among_the_notes(pdf):
    catalogue = tuple(t if t.is_tension else replace(t, max_swing=55, max_span=480) for t in STRUNG.catalogue)
    design = replace(STRUNG, catalogue=catalogue, conductor=replace(STRUNG.conductor, swing_wind_pa=287))
    result = level()
    towers = tuple(replace(tower, type=catalogue[STRUNG.catalogue.index(tower.type)]) for tower in result.layout.towers)
    write_sheets(pdf, [result.with_layout(replace(result.layout, towers=towers), design)], design)
    assert all("up to 55° in a wind of 287 Pa" in text for text in pages(pdf))
    assert "S24 suspension 24 m 1 480 m" in pages(pdf)[0]
    write_sheets(pdf, [level()], STRUNG)
    assert not re.search("Insulator swing up|Span limit", pages(pdf)[0])


def test_each_crossing_has_its_name_and_both_clearances(pdf):
    write_sheets(pdf, [crossed(("Mill Lane", 140, 160, 8), ("Railway", 440, 460, 15), chainages=(0, 300, 600))], DESIGN)
    low = 150 - 1600 * np.arcsinh(3 / (3200 * np.sinh(150 / 1600)))  # at 134 m; the second span mirrors the first
    lowest = 21 + 1600 * (np.cosh((140 - low) / 1600) - np.cosh(low / 1600))
    assert f"Mill Lane needs 8 m, has {lowest:.2f} m" in drawings(pdf)[0]
    assert f"Railway needs 15 m, has {lowest:.2f} m" in drawings(pdf)[0]
    write_sheets(pdf, [crossed(("Canal", 140, 160, 16), chainages=(0, 300, 600))], DESIGN)
    assert f"Canal needs 16 m, has only {lowest:.2f} m" in drawings(pdf)[0]


@pytest.mark.parametrize(("count", "says_so"), [(30, False), (100, True)])
def test_crowded_crossings_and_towers_move_aside_or_the_sheet_says_so(pdf, count, says_so):
    roads = [(f"Lane{k}", 400 + k, 400.5 + k, 8) for k in range(count)]
    write_sheets(pdf, [crossed(*roads, chainages=(0, 300, 305, 310, 315, 600))], DESIGN)
    (text,) = drawings(pdf)
    assert {"300.00", "305.00", "310.00", "315.00"} <= set(text.split())
    assert (text.count("Lane") < count, "too close for their figures" in text) == (says_so, says_so)
    assert not overlapping_words(pdf)


@pytest.mark.parametrize(
    ("length", "span", "unit", "proposed"),
    [
        (19_000, 350, METRE, SheetFormat("A3", 5000, 500)),
        (8000, 85, METRE, SheetFormat("A3", 2000, 200)),
        (600, 300, METRE, SheetFormat("A3", 2000, 200)),
        (8000, 300, FOOT, SheetFormat("Tabloid", 6000, 600)),
    ],
)
def test_proposed_scales_follow_the_spans_and_the_length(length, span, unit, proposed):
    assert propose_format(length, span, unit) == proposed


def test_problems_that_do_not_fit_are_counted(pdf):
    notes = [Problem(0, 0, "warning", "note", f"Remark {k}.") for k in range(30)]
    result = sloping([0, 300])
    write_sheets(pdf, [replace(result, notes=notes).with_layout(result.layout, DESIGN)], DESIGN)
    (text,) = drawings(pdf)
    assert text.count("Remark") + int(re.search(r"not listed here: (\d+)", text)[1]) == 30
    assert pages(pdf)[0].count("Remark") == 30


def test_a_users_text_stays_text(pdf):
    write_sheets(pdf, [sloping([0, 300], name="=1+1 <b>Ölberg</b>")], replace(DESIGN, name="R&D\n(a) \\"))
    assert "=1+1 <b>Ölberg</b>" in drawings(pdf)[0]
    assert "R&D (a) \\" in pages(pdf)[0]


def test_progress_covers_all_routes_and_can_cancel(pdf):
    heard = []
    write_sheets(pdf, iter([sloping([0, 400, 800])] * 2), DESIGN, progress=Progress(heard.append), routes=2)
    assert heard == sorted(heard)
    assert sorted(set(heard)) == pytest.approx(np.arange(6) / 6)

    def cancel(_):
        raise Cancelled

    with pytest.raises(Cancelled):
        write_sheets(pdf, [sloping([0, 300])], DESIGN, progress=Progress(cancel))


def test_a_file_that_cannot_be_written_is_an_error(tmp_path):
    with pytest.raises(OSError, match="No such file"):
        write_sheets(tmp_path / "missing" / "sheets.pdf", [sloping([0, 300])], DESIGN)


def test_no_routes_are_refused(pdf):
    with pytest.raises(InputError, match="no route"):
        write_sheets(pdf, [], DESIGN)


@pytest.mark.parametrize("wrong", [{"page": "a3"}, {"along": 0.0005}, {"up": 0}, {"up": float("nan")}, {"along": 1e9}])
def test_a_wrong_format_is_refused(wrong):
    with pytest.raises(InputError, match=r"did you mean|use one of|the number after '1:'"):
        SheetFormat(**wrong)
