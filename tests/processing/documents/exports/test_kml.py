import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
from osgeo import ogr

from support import drawn
from support.exported import IN_FEET, NAME, failed, incomplete, level, northwards, too_low
from tower_spotter.processing.documents.exports.kml import write_kml
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.engine.profile import Profile

KML = {"": "http://www.opengis.net/kml/2.2"}


@pytest.fixture
def routes(tmp_path):
    def routes(*results, design=drawn.DESIGN):
        write_kml(tmp_path / "l.kml", results, design)
        return ElementTree.parse(tmp_path / "l.kml").findall("Document/Folder", KML)

    return routes


def line_of(folder, name, mode="absolute"):
    line = folder.find(f".//Placemark[name='{name}']//LineString", KML)
    assert line.findtext("altitudeMode", None, KML) == mode
    return np.array([point.split(",") for point in line.findtext("coordinates", None, KML).split()], float)


@pytest.mark.parametrize("design", [drawn.DESIGN, IN_FEET])
def test_towers_and_conductors_stand_at_their_levels_in_metres(routes, design):
    (route,) = routes(level(), design=design)
    latitude = 300 / 0.9996 / 110_574.3
    assert line_of(route, "2 S24") == pytest.approx(np.array([(9, latitude, 100), (9, latitude, 124)]), abs=1e-7)
    conductor = line_of(route, "Span 1–2")
    assert np.interp(latitude / 2, *conductor[:, 1:].T) == pytest.approx(122.5 - 300**2 / (8 * 1600), abs=0.01)
    assert conductor[[0, -1], 2].tolist() == [121, 124]


def test_a_name_stays_text_in_the_balloons_html_too(routes):
    (route,) = routes(level())
    assert route.findtext("name", None, KML) == NAME
    assert "Route: =1+1 &lt;b&gt;Ölberg&lt;/b&gt;" in route.findtext(".//Placemark/description", None, KML)


def test_unsound_routes_say_so(routes):
    low, holed, empty = routes(too_low(), incomplete(), failed())
    names = [route.findtext("name", None, KML) for route in (low, holed, empty)]
    assert names == ["Low (VIOLATIONS)", "Holed (INCOMPLETE)", "Empty (ERROR)"]
    assert all("VIOLATIONS" in text.text for text in low.iterfind(".//description", KML))
    assert low.findtext(".//Placemark[name='Span 2–3']/styleUrl", None, KML) == "#broken"
    assert len(line_of(holed, "No layout", "clampToGround")) == 2


def test_a_tower_on_unknown_ground_stands_on_google_earths(routes):
    profile = Profile([0, 200, 300, 400, 700], [100, 100, np.nan, 100, 100])
    (route,) = routes(drawn.checked(profile, [0, 300, 700], alignment=northwards(700)))
    assert line_of(route, "2 S24", "relativeToGround")[:, 2].tolist() == [0, 24]
    assert np.isfinite(line_of(route, "Span 1–2", "clampToGround")).all()


def test_a_site_grid_is_refused(routes):
    with pytest.raises(InputError, match="KML needs longitude and latitude"):
        routes(level(alignment=northwards(700, 'WKT:LOCAL_CS["Site",UNIT["metre",1]]')))


def test_kmz(tmp_path):
    write_kml(tmp_path / "l.kmz", [level()], drawn.DESIGN)
    assert zipfile.ZipFile(tmp_path / "l.kmz").namelist() == ["doc.kml"]
    source = ogr.Open(f"/vsizip/{{{tmp_path}/l.kmz}}/doc.kml")
    assert [tower["Name"] for tower in source.GetLayerByName("Towers")] == ["1 End21", "2 S24", "3 End21"]
