"""The sheets are read back with poppler: their text, and pictures of ten pixels to the millimetre."""

import re
import subprocess
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem
from qgis.PyQt.QtGui import QColor

from support.drawn import DESIGN, busy, checked, sloping
from tower_spotter.processing.documents.drawing.theme import LIGHT
from tower_spotter.processing.documents.sheets import PAGES, SheetFormat, write_sheets
from tower_spotter.processing.engine.errors import Cancelled, InputError
from tower_spotter.processing.engine.layout import Gap, Problem
from tower_spotter.processing.engine.profile import Profile
from tower_spotter.processing.engine.progress import Progress
from tower_spotter.processing.engine.units import FOOT
from tower_spotter.processing.route_result import RouteResult
from tower_spotter.processing.survey.route.alignment import Alignment


@pytest.fixture
def pdf(tmp_path):
    return tmp_path / "Ölberg.pdf"


def poppler(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, check=True)
    assert not done.stderr
    return done.stdout


def pages(pdf):
    return [" ".join(page.split()) for page in poppler("pdftotext", "-raw", pdf, "-").decode().split("\f")[:-1]]


def inked(pdf, colour, page=1):
    _, size, _, data = poppler("pdftoppm", "-r", 254, "-f", page, "-l", page, pdf).split(b"\n", 3)
    pixels = np.frombuffer(data, np.uint8).reshape(*map(int, size.split()[::-1]), 3)
    return np.logical_and.reduce([np.abs(pixels[..., k] - np.int16(QColor(colour).getRgb()[k])) < 30 for k in range(3)])


def masts(pdf, page=1):
    """The x of each tower's middle and the y of its foot, in mm: the lines of over 0.2 mm."""
    ink = inked(pdf, LIGHT.ink, page)[110:-720]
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
    along, up = map(int, re.search(r"Horizontal scale 1:(\d+) Vertical scale 1:(\d+)", pages(pdf)[0]).groups())
    assert (along, up) == (sheet_format.along, sheet_format.up)
    (x0, foot0), (x1, foot1) = masts(pdf)
    assert x1 - x0 == pytest.approx(347_000 / along, abs=0.15)
    assert foot0 - foot1 == pytest.approx(3470 / up, abs=0.15)
    conductor = np.flatnonzero(inked(pdf, LIGHT.hot)[:-720, round(5 * (x0 + x1))])[-1] / 10
    sag = np.hypot(1, 0.01) * 1600 * (np.cosh(173.5 / 1600) - 1)
    assert (foot0 + foot1) / 2 - conductor == pytest.approx((21 - sag) * 1000 / up, abs=0.25)


@pytest.mark.parametrize("page", PAGES)
def test_the_paper_has_its_size_and_holds_no_bitmap(pdf, page):
    write_sheets(pdf, [busy()], DESIGN, SheetFormat(page, 10_000, 1000))
    size = re.search(rb"Page size: +([\d.]+) x ([\d.]+)", poppler("pdfinfo", pdf)).groups()
    assert [float(points) * 25.4 / 72 for points in size] == pytest.approx(PAGES[page], abs=0.3)
    assert len(poppler("pdfimages", "-list", pdf).splitlines()) == 2  # the heading


def test_the_datum_steps_where_that_keeps_the_scale(pdf):
    write_sheets(pdf, [checked(Profile([0, 600], [100, 130], [(300, 5)]), [0, 300, 600])], DESIGN)
    (text,) = pages(pdf)
    assert "Vertical scale 1:200 " in text
    first, second = (float(level) for level in re.findall(r"Datum ([\d.]+) m", text))
    (x0, foot0), (x1, foot1), (x2, foot2), (x3, _) = masts(pdf)
    assert [x1 - x0, x3 - x2, foot0 - foot1] == pytest.approx([150, 150, 75], abs=0.15)
    assert foot2 - foot1 == pytest.approx((second - first) * 5, abs=0.15)


def test_a_steep_span_takes_a_coarser_vertical_scale_and_says_so(pdf):
    write_sheets(pdf, [sloping([0, 300], slope=0.2)], DESIGN)
    assert "Vertical scale 1:500 on this sheet" in pages(pdf)[0]
    assert "1:200 " not in pages(pdf)[0]
    (x0, foot0), (x1, foot1) = masts(pdf)
    assert [x1 - x0, foot0 - foot1] == pytest.approx([150, 120], abs=0.15)


def test_a_sheet_holds_fewer_spans_rather_than_be_drawn_much_flatter(pdf):
    write_sheets(pdf, [sloping([0, 355, 710], slope=0.2)], DESIGN)  # no room for a step, and 1:1000 without
    assert ["Vertical scale 1:500 on this sheet" in text for text in pages(pdf)] == [True, True]


def test_a_span_longer_than_a_sheet_takes_a_coarser_horizontal_scale_there_only(pdf):
    valley = Profile([0, 300, 700, 1100, 1400], [100, 100, 40, 100, 100], [(300, 5), (1100, 5)])
    write_sheets(pdf, [checked(valley, [0, 300, 1100, 1400])], DESIGN)
    assert ["Horizontal scale 1:2500 on this sheet" in text for text in pages(pdf)] == [False, True, False]
    assert np.diff(masts(pdf, 2)[:2, 0]) == pytest.approx(320, abs=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_every_span_is_whole_on_one_sheet_and_no_text_overlaps(pdf, seed):
    random = np.random.default_rng(seed)
    at = np.r_[0, np.cumsum(random.integers(20, 500, 25))]
    ground = 900 + np.cumsum(random.normal(0, 4**seed, len(at)))
    angles = [(x, random.uniform(-60, 60)) for x in at[2:-1:3]]
    result = checked(Profile(at, ground, angles), at)
    count = write_sheets(pdf, [result], DESIGN)
    texts = pages(pdf)
    assert [re.search(r"Sheet (\d+ of \d+)", text)[1] for text in texts] == [
        f"{k + 1} of {count}" for k in range(count)
    ]
    for k in range(len(at) - 1):
        ends = [rf"\b{n + 1} (S24 24|T60-21 21|End21 21) m" for n in (k, k + 1)]
        assert any(all(re.search(end, text) for end in ends) and f"{at[k + 1] - at[k]}.00" in text for text in texts)
    margins = {f"{span.margin:+.2f} m".replace("-", "−") for span in result.verdict.spans if span.length > 30}
    assert not [margin for margin in margins if margin not in " ".join(texts)]
    for page in poppler("pdftotext", "-bbox", pdf, "-").decode().split("<page")[1:]:
        words = [
            list(map(float, box)) for box in re.findall(r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)"', page)
        ]
        for a, b in combinations(words, 2):
            assert min(a[2], b[2]) - max(a[0], b[0]) < 0.1 or min(a[3], b[3]) - max(a[1], b[1]) < 1


def test_bands_and_plan_give_the_figures(pdf):
    # On a UTM zone's central meridian, grid north is true north.
    corners = [(500_000, 5e6), (500_000, 5e6 + 300), (500_150, 5e6 + 300 + 150 * 3**0.5)]
    alignment = Alignment.along(corners, QgsCoordinateReferenceSystem("EPSG:32632"))
    profile = Profile([0, 600], [100, 103], alignment.angle_points)
    write_sheets(pdf, [checked(profile, [0, 300, 600], alignment=alignment)], DESIGN)
    for words in ("30.0° R", "Bearing 000.0°", "Bearing 030.0°", "101.50", "300.00 (sag 7.04)", "ruling span 300 m"):
        assert words in pages(pdf)[0]


def test_a_design_in_feet_is_drawn_in_feet(pdf):
    write_sheets(pdf, [sloping([0, 304.8])], replace(DESIGN, unit=FOOT))
    (text,) = pages(pdf)
    for words in ("Chainage (ft)", "1,000.00", "328.08", "68.9 ft", "0 to 1,000 ft"):
        assert words in text
    assert not re.search(r"\bm\b", text)


@pytest.mark.parametrize(
    ("result", "word", "count"),
    [
        (sloping([0, 300, 600, 3000, 3300], gaps=[Gap(600, 3000)]), "INCOMPLETE", 5),
        (sloping([0, 300, 600, 1200, 1500]), "VIOLATIONS", 3),
        (checked(Profile([0, 1000], np.full(2, np.nan)), [], gaps=[Gap(0, 1000)]), "INCOMPLETE", 2),
        (RouteResult.failed("A", None, [Problem(0, 0, "error", "route", "It is empty.")]), "FAILED", 1),
    ],
)
def test_an_unsound_route_says_so_on_every_sheet_and_a_sound_one_on_none(pdf, result, word, count):
    write_sheets(pdf, iter([result, sloping([0, 300])]), DESIGN)
    assert [word in text for text in pages(pdf)] == [True] * count + [False]
    assert all(problem.message in " ".join(pages(pdf)) for problem in result.verdict.problems)


def test_the_runs_warnings_are_on_every_sheet(pdf):
    write_sheets(pdf, [sloping([0, 400, 800])], DESIGN, warnings=["The cells are coarse."])
    assert ["The cells are coarse." in text for text in pages(pdf)] == [True, True]


def test_problems_that_do_not_fit_are_counted(pdf):
    notes = [Problem(0, 0, "warning", "note", f"Remark {k}.") for k in range(30)]
    result = sloping([0, 300])
    write_sheets(pdf, [replace(result, notes=notes).with_layout(result.layout, DESIGN)], DESIGN)
    (text,) = pages(pdf)
    assert text.count("Remark") + int(re.search(r"not listed here: (\d+)", text)[1]) == 30


def test_a_users_text_stays_text(pdf):
    write_sheets(pdf, [sloping([0, 300], name="=1+1 <b>Ölberg</b>")], replace(DESIGN, name="R&D\n(a) \\"))
    assert "=1+1 <b>Ölberg</b>" in pages(pdf)[0]
    assert "R&D (a) \\" in pages(pdf)[0]


def test_progress_covers_all_routes_and_can_cancel(pdf):
    heard = []
    write_sheets(pdf, iter([sloping([0, 400, 800])] * 2), DESIGN, progress=Progress(heard.append), routes=2)
    assert heard == sorted(heard)
    assert set(heard) == {0, 0.25, 0.5, 0.75}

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
