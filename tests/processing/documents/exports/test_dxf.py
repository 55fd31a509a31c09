import re

import ezdxf
import numpy as np
import pytest

from support.drawn import DESIGN
from support.exported import IN_FEET, NAME, failed, incomplete, level, too_low
from tower_spotter.processing.documents.exports.dxf import LAYERS, write_dxf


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
    assert used == set(LAYERS) - {"SIDE_GROUND"}
    assert {name: document.layers.get(name).color for name in used}.items() <= LAYERS.items()
    before, after = lines(document, "GROUND")
    assert (before[-1, 0], after[0, 0]) == pytest.approx((6967, 7267), abs=4)


def test_routes_stand_apart_and_unsound_ones_say_so(drawing):
    document = drawing(level(), too_low(), failed(), incomplete())
    first, second, third, _ = lines(document, "GROUND")
    assert first[0, 1] == 100 > second[0, 1] + 50 > third[:, 1].max() + 100
    verdicts = [text.split(":")[0] for text in texts(document, "PROBLEMS") if text[:6].isupper()]
    assert verdicts == ["VIOLATIONS", "FAILED", "INCOMPLETE"]
