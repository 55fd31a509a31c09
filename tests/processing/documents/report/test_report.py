import gc
import re
import tracemalloc
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from support import files, land
from support.drawn import DESIGN, END, S, busy, sloping
from support.exported import SIDEWAYS, beside_a_wall, crossed, level, northwards
from tower_spotter.processing.documents.report import ReportWriter
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.engine.files.design_file import preset
from tower_spotter.processing.engine.layout import Layout, Options, Problem, Tower
from tower_spotter.processing.engine.units import FOOT
from tower_spotter.processing.route_result import DrawnRoute, RouteResult
from tower_spotter.processing.storage.layer_source import FileSource

NAME = "=1+1 <b>Ölberg</b> & \"'"


class Page(HTMLParser):
    """A report's text, rows, elements and the text in its pictures. Every element must be closed in order."""

    def __init__(self, path):
        super().__init__()
        self.open, self.elements, self.rows, self.drawn, self.text = [], [], [], [], ""
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)
        assert not self.open

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        self.open += [tag] * (tag != "meta")
        self.rows += [[]] * (tag == "tr")
        if tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        self.text += data
        self.drawn += [data] * ("text" in self.open)
        if {"td", "th"} & set(self.open):
            self.rows[-1][-1] += data


@pytest.fixture
def report(tmp_path):
    def write(results, design=DESIGN, options=None, **ending):
        with ReportWriter(tmp_path / "report.html", design, options) as writer:
            for result in results:
                writer.add(result)
            writer.finish(**ending)
        return Page(tmp_path / "report.html")

    return write


def test_routes_are_compared_cheapest_first_and_unsound_ones_have_no_rank(report):
    failed = RouteResult.failed("empty", None, [Problem(0, 0, "error", "route", "It has no geometry.")])
    page = report(
        [
            failed,
            sloping([0, 600], name="low"),
            sloping([0, 200, 400, 600], name="dear"),
            sloping([0, 300, 600], name="cheap"),
        ]
    )
    assert [row[:3] + row[4:6] for row in page.rows[1:5]] == [
        ["1", "cheap", "ok", "3", "700"],
        ["2", "dear", "ok", "4", "800"],
        ["–", "empty", "error", "0", "–"],
        ["–", "low", "violations", "2", "600"],
    ]
    assert "2 of 4. The cheapest is cheap, at 700 EUR." in page.text
    assert ["Error", "route", "It has no geometry."] in page.rows
    assert page.text.count("VIOLATIONS") == page.text.count("FAILED") == 1


def test_a_tie_for_cheapest_is_said(report):
    page = report([sloping([0, 300], name="A"), sloping([0, 250], name="B")])
    assert "The cheapest is A, at 600 EUR, tied with 1 more." in page.text


def test_quantities_are_by_tower_type(report):
    page = report([sloping([0, 200, 400, 600])])
    assert ["S24", "suspension", "24", "2", "200"] in page.rows
    assert ["End21", "terminal", "21", "2", "600"] in page.rows
    assert ["Total", "", "", "4", "800"] in page.rows
    level = 2 * 1600 * np.sinh(100 / 1600)
    assert f"Conductor length: {level + 2 * np.hypot(level, 3):.0f} m" in page.text


def test_an_incomplete_route_never_shows_a_total(report):
    page = report([busy()])
    assert "No route is complete" in page.text
    assert "Quantities (incomplete route)" in page.text
    assert "Total" not in page.text


def test_design_values_warnings_and_inputs_are_given(report):
    page = report(
        [sloping([0, 300])],
        preset("uk-275kv"),
        Options(site_step=5),
        warnings=["The cells are coarse."],
        inputs={"DEM": ["hills.tif"]},
    )
    for row in (["Ground clearance", "clearance", "7 m"], ["Area", "area_mm2", "484.5 mm²"], ["DEM", "hills.tif"]):
        assert row in page.rows
    assert ["Site step", "SITE_STEP", "5 m"] in page.rows
    assert {tower.name for tower in preset("uk-275kv").catalogue} <= {row[0] for row in page.rows}
    assert "The cells are coarse." in page.text
    assert "illustrative" in page.text


@pytest.mark.parametrize(
    ("optimum", "words"), [(550, ", which is 50 EUR less."), (600, "."), (700, ", which is 100 EUR more.")]
)
def test_a_checked_route_is_set_against_the_optimum(report, optimum, words):
    page = report([sloping([0, 300])], optimum_cost=optimum)
    assert f"The optimum costs {optimum} EUR{words}" in page.text
    assert "illustrative" not in page.text


def test_costs_in_millions_keep_their_decimals(report):
    cheap, end = replace(S, cost=0.104), replace(END, cost=0.312)
    design = replace(DESIGN, catalogue=(cheap, end), currency="MEUR")
    result = sloping([0, 600]).with_layout(Layout((Tower(0, end), Tower(300, cheap), Tower(600, end))), design)
    page = report([result], design, optimum_cost=0.624)
    assert ["S24", "suspension", "24", "1", "0.104"] in page.rows
    assert ["S24", "suspension", "24", "0.104"] in page.rows
    assert "at a cost of 0.728 MEUR. The optimum costs 0.624 MEUR, which is 0.104 MEUR less." in page.text


def test_a_design_in_feet_is_reported_in_feet(report):
    page = report([sloping([0, 304.8])], replace(DESIGN, unit=FOOT))
    assert ["Ground clearance", "clearance", "22.97 ft"] in page.rows
    assert "Length 1,000 ft" in page.text
    assert not re.search(r"[ (]m\b", page.text)


def test_the_sides_and_the_crossings_are_reported(report):
    page = report([beside_a_wall(117)], SIDEWAYS)
    assert ["1–2", "135", "right", "obstacle", "−1.62 m"] in page.rows
    assert "The insulators swing most at tower 2" in page.text
    assert "leaves out blow-out" not in page.text
    page = report([crossed(("Mill Lane", 50, 60, 8))])
    assert ["Mill Lane", "55", "8.00", "17.10"] in page.rows
    assert page.text.count("leaves out the outer conductors") == 1


def test_routes_are_ranked_with_the_cost_of_their_length(report):
    design = replace(DESIGN, cost_per_km=1000)
    results = [sloping([0, 400], name="long", design=design), sloping([0, 100, 200], name="short", design=design)]
    page = report(results, design)
    assert [row[:2] + row[5:8] for row in page.rows[1:3]] == [
        ["1", "short", "700", "200", "900"],
        ["2", "long", "600", "400", "1,000"],
    ]
    assert "The cheapest is short, at 900 EUR (700 EUR for the towers)." in page.text


def test_an_optimised_route_says_where_it_saves_and_the_map_shows_both(report):
    design, line = replace(DESIGN, cost_per_km=1000), ((500_000, 0), (500_200, 300), (500_000, 700))
    result = level().with_layout(level().layout, design)
    page = report([replace(result, drawn=DrawnRoute(line, 808, 1, 5, 808, 250, 800))], design)
    assert ["Length", "808 m", "808", "700 m", "700", "108"] in page.rows
    assert ["Towers at angles", "1", "250", "0", "0", "250"] in page.rows
    assert ["Other towers", "4", "800", "3", "700", "100"] in page.rows
    assert ["Total", "", "1,858", "", "1,400", "458"] in page.rows
    drawn_map = page.source[page.source.index('class="map"') : page.source.index("<figcaption")]
    assert 3 in [len(points.split()) for points in re.findall(r'<polyline points="([^"]*)"', drawn_map)]
    assert {"N", "1", "2", "3"} <= set(re.findall(r">([^<>]+)</text>", drawn_map))
    assert "has no sound layout" in report([replace(result, drawn=DrawnRoute(line, 808, 1))], design).text
    assert "That saves 24.7 %." in page.text
    cheaper = replace(result, drawn=DrawnRoute(line, 700, 0, 3, 700, 0, 550))
    assert "That is 12.0 % dearer. The search keeps a cheaper drawn route unless" in report([cheaper], design).text


def test_land_that_has_no_place_beside_the_route_is_left_off_the_map(tmp_path):
    site_grid = level(alignment=northwards(700, 'WKT:LOCAL_CS["Site",UNIT["metre",1]]'))
    roads = FileSource(Path(files.saved(land.layer("LineString(0 0, 9 9)"), tmp_path / "roads.geojson")))
    with ReportWriter(tmp_path / "report.html", DESIGN, land={"CROSSINGS": [roads]}) as writer:
        writer.add(site_grid)
        writer.finish()
    assert "The towers, by number." in Page(tmp_path / "report.html").text


def test_the_profile_names_every_tower(report):
    page = report([busy(60)])
    assert {str(number) for number in range(1, 59)} <= set(page.drawn)
    assert page.drawn.count("S24") >= 50


def test_it_needs_no_other_file_and_its_links_and_styles_exist(report):
    page = report([busy(), sloping([0, 300])])
    links = {attributes["href"] for _, attributes in page.elements if "href" in attributes}
    assert links == {f"#{attributes['id']}" for _, attributes in page.elements if "id" in attributes}
    assert not re.search(r"src=|url\(|@import|<script|<link", page.source)
    assert all(f".{name}{{" in page.source for name in set(re.findall(r"class=(s\d+)", page.source)))


def test_a_users_text_stays_text(report):
    odd = replace(S, name='<i x="1.234">&')
    design = replace(DESIGN, name=NAME, currency="<u>", catalogue=(odd, END))
    result = replace(sloping([0, 600], name=NAME), notes=(Problem(0, 0, "warning", "note", NAME, "<i>"),))
    result = result.with_layout(Layout((Tower(0, END), Tower(300, odd), Tower(600, END))), design)
    page = report([result], design, warnings=[NAME], inputs={"DEM": [NAME]})
    assert page.text.count(NAME) == 7
    assert odd.name in page.drawn
    assert not {"i", "u"} & {name for name, _ in page.elements}


def test_memory_stays_flat(tmp_path):
    result = busy()
    with ReportWriter(tmp_path / "report.html", DESIGN) as writer:
        writer.add(result)
        tracemalloc.start()
        kept = [0]
        for _ in range(10):
            writer.add(result)
            gc.collect()
            kept.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
        writer.finish()
    # A leak shows in every step. PyQt's table of objects, whose size depends on earlier tests, is rebuilt in a few.
    steps = sorted(after - before for before, after in zip(kept, kept[1:]))
    assert steps[5] < (tmp_path / "report.html").stat().st_size / 100


def test_an_unfinished_report_leaves_the_old_file(tmp_path):
    (path := tmp_path / "report.html").write_text("old")
    with ReportWriter(path, DESIGN) as writer:
        writer.add(sloping([0, 300]))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_missing_folder_is_one_sentence(tmp_path):
    with pytest.raises(InputError, match="does not exist"), ReportWriter(tmp_path / "no" / "r.html", DESIGN) as writer:
        writer.finish()
