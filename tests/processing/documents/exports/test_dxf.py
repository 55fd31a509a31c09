import re
from itertools import combinations

import ezdxf
import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsGeometry, QgsVectorLayer

from support.drawn import DESIGN
from support.exported import IN_FEET, NAME, SIDEWAYS, beside_a_wall, crossed, failed, incomplete, level, too_low
from tower_spotter.processing.documents.exports.dxf import LAYERS, write_dxf
from tower_spotter.processing.documents.exports.plan_dxf import write_plan_dxf
from tower_spotter.processing.documents.maps.land_map import land_layers
from tower_spotter.processing.survey.route.alignment import Alignment


@pytest.fixture
def drawing(tmp_path):
    def drawing(*results, design=DESIGN, exaggeration=1):
        write_dxf(tmp_path / "p.dxf", results, design, exaggeration)
        document = ezdxf.readfile(tmp_path / "p.dxf")
        assert not document.audit().has_errors
        assert [path.name for path in tmp_path.iterdir()] == ["p.dxf"]
        return document

    return drawing


def lines(document, layer):
    return [np.array(line.get_points("xy")) for line in document.modelspace().query(f'LWPOLYLINE[layer=="{layer}"]')]


def texts(document, layer):
    found = document.modelspace().query(f'MTEXT[layer=="{layer}"]')
    for text in found:
        text.text = re.sub(r"(?<!\\)\\U\+(\w{4})", lambda match: chr(int(match[1], 16)), text.text)
    return [text.plain_text(fast=False) for text in found]


@pytest.mark.parametrize(("design", "code", "metres"), [(DESIGN, 6, 1), (IN_FEET, 2, 0.3048)])
@pytest.mark.parametrize("exaggeration", [1, 10])
def test_coordinates_are_chainages_and_levels(drawing, design, code, metres, exaggeration):
    document = drawing(level(), design=design, exaggeration=exaggeration)
    scale = np.array([metres, metres / exaggeration])
    assert document.header["$INSUNITS"] == code
    assert lines(document, "GROUND")[0] * scale == pytest.approx(np.array([(0, 100), (700, 100)]))
    assert lines(document, "CLEARANCE")[0] * scale == pytest.approx(np.array([(0, 107), (700, 107)]))
    assert lines(document, "TOWERS")[1] * scale == pytest.approx(np.array([(300, 100), (300, 124)]))
    for layer, constant in (("CONDUCTOR_HOT", 1600), ("CONDUCTOR_COLD", 2300)):
        middle = np.interp(150, *(lines(document, layer)[0] * scale).T)
        assert middle == pytest.approx(122.5 - 300**2 / (8 * constant), abs=0.01)


@pytest.mark.parametrize("name", [NAME, r"{\fArial|b1;x} 50%%d ^J \P", "Линия " * 60])
def test_a_name_stays_text(drawing, name):
    assert texts(drawing(level(name=name)), "TITLE")[0] == f"Route {name}"


def test_everything_is_on_a_named_layer_and_holes_stay_open(drawing):
    document = drawing(incomplete())
    used = {entity.dxf.layer for entity in document.modelspace()}
    assert used == set(LAYERS) - {"SIDE_GROUND", "LEFT_GROUND", "RIGHT_GROUND", "BLOWOUT"}
    assert {name: document.layers.get(name).color for name in used}.items() <= LAYERS.items()
    before, after = lines(document, "GROUND")
    assert (before[-1, 0], after[0, 0]) == pytest.approx((6967, 7267), abs=4)


def test_routes_stand_apart_and_unsound_ones_say_so(drawing):
    document = drawing(level(), too_low(), failed(), incomplete())
    first, second, third, _ = lines(document, "GROUND")
    assert first[0, 1] == 100 > second[0, 1] + 50 > third[:, 1].max() + 100
    verdicts = [text.split(":")[0] for text in texts(document, "PROBLEMS") if text[:6].isupper()]
    assert verdicts == ["VIOLATIONS", "FAILED", "INCOMPLETE"]


def test_the_sides_are_on_their_own_layers(drawing):
    document = drawing(beside_a_wall(114), design=SIDEWAYS)
    levels = [set(lines(document, layer)[0][:, 1]) for layer in ("LEFT_GROUND", "RIGHT_GROUND", "BLOWOUT")]
    assert levels == [{98}, {101}, {114}]


@pytest.fixture
def plan(tmp_path):
    def plan(*results, land=()):
        write_plan_dxf(tmp_path / "plan.dxf", results, DESIGN, land)
        document = ezdxf.readfile(tmp_path / "plan.dxf")
        assert not document.audit().has_errors
        return document

    return plan


def centres(document):
    return np.array([point.dxf.location.xyz[:2] for point in document.modelspace().query('POINT[layer=="TOWERS"]')])


def test_the_plan_is_in_map_coordinates_with_the_land_beside_the_line(plan):
    roads, road = QgsVectorLayer("LineString?crs=EPSG:32632", "roads", "memory"), QgsFeature()
    road.setGeometry(QgsGeometry.fromWkt("LineString(499000 100, 501000 100)"))
    roads.dataProvider().addFeature(road)
    document = plan(crossed(("Mill Lane", 95, 105, 8)), land=land_layers({"CROSSINGS": [roads]}))
    assert document.header["$INSUNITS"] == 6
    assert centres(document) == pytest.approx(np.array([(500_000, 0), (500_000, 300), (500_000, 700)]))
    assert lines(document, "CROSSINGS")[0] == pytest.approx(np.array([(499_850, 100), (500_150, 100)]))
    assert [np.ptp(ring[:, 0]) for ring in lines(document, "EASEMENT")] == pytest.approx([8, 8])
    assert texts(document, "TOWER_LABELS") == ["1  End21  21 m", "2  S24  24 m", "3  End21  21 m"]
    assert texts(document, "CROSSING_LABELS")[0].startswith("Mill Lane: needs 8 m, has ")


@pytest.mark.parametrize(
    ("crs", "line", "code", "first"),
    [
        ("EPSG:2263", [(984_250, 200_000), (984_250, 202_000)], 2, (984_250, 200_000)),
        ("EPSG:4326", [(9, 0), (9, 0.006)], 6, (500_000, 0)),
    ],
)
def test_the_plan_has_the_grid_of_the_staking_table(plan, crs, line, code, first):
    alignment = Alignment.along(line, QgsCoordinateReferenceSystem(crs))
    document = plan(level((0, 300, alignment.length), alignment=alignment))
    assert document.header["$INSUNITS"] == code
    assert centres(document)[0] == pytest.approx(first, abs=0.001)


def test_the_plan_says_which_routes_are_not_sound(plan):
    said = " ".join(texts(plan(failed(), too_low()), "PROBLEMS"))
    assert "VIOLATIONS" in said
    assert "Route Empty: FAILED" in said
    assert "FAILED" in texts(plan(failed()), "PROBLEMS")[0]


@pytest.mark.parametrize("kind", ["drawing", "plan"])
def test_no_text_hides_another(request, kind):
    roads = [(f"Lane {k}", 300 + 3 * k, 302 + 3 * k, 8) for k in range(12)]
    document = request.getfixturevalue(kind)(crossed(*roads, chainages=(0, 290, 305, 320, 335, 600)))
    boxes = []
    for text in document.modelspace().query("MTEXT"):
        size = np.array([0.7 * len(text.text), 1]) * text.dxf.char_height  # Arial's digits are 0.78 of its capitals
        row, column = divmod(text.dxf.attachment_point - 1, 3)
        low = text.dxf.insert.xyz[:2] - size * (column, 2 - row) / 2
        boxes.append((low, low + size))
    assert len(boxes) > 20
    assert not [1 for a, b in combinations(boxes, 2) if (np.minimum(a[1], b[1]) > np.maximum(a[0], b[0])).all()]
