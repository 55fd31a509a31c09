"""What every optimised route must keep, measured with shapely on seeded hills, holes, zones and houses."""

import numpy as np
import pytest
from shapely import wkt
from shapely.geometry import LineString, Point

from support import files, land
from support.results import spotted

pytestmark = pytest.mark.usefixtures("provider")

DESIGNS = ("uk-275kv", "uk-132kv", "in-220kv", "in-33kv")
SETBACK = 12


def boxes(random, count, sides):
    corners, sizes = random.uniform((200, -350), (1500, 250), (count, 2)), random.uniform(*sides, (count, 2))
    return [wkt.loads(land.box(*corner, *(corner + size))) for corner, size in zip(corners, sizes)]


def layer(shapes):
    return land.layer(*(shape.wkt for shape in shapes))


def vertices(feature):
    geometry = feature.geometry()
    return [(vertex.x() - land.EAST, vertex.y() - land.NORTH) for vertex in geometry.vertices()]


@pytest.mark.parametrize("seed", range(4))
def test_the_route_keeps_every_limit_and_is_no_dearer_than_a_drawn_one_that_does(tmp_path, seed):
    random = np.random.default_rng(seed)
    drawn = [(0, 0), *((x, random.uniform(-150, 150)) for x in (500, 1000, 1400)), (1900, 0)]
    (hole,), no_line, no_tower = boxes(random, 1, (40, 90)), boxes(random, 2, (30, 150)), boxes(random, 4, (50, 90))
    houses, shift, distance = boxes(random, 12, (8, 20)), random.uniform(180, 300), random.uniform(5, 30)
    (west, south, east, north), phase = hole.bounds, random.uniform(0, 6)

    def ground(x, y):
        hills = 100 + 14 * np.sin(x / 210 + phase) * np.cos(y / 160) + 0.1 * y
        return np.where((west < x) & (x < east) & (south < y) & (y < north), np.nan, hills)

    given = {
        "ROUTE": files.routes({"North": drawn}),
        "DEM": files.dem(tmp_path, ground),
        "DESIGN": DESIGNS[seed % len(DESIGNS)],
        "NO_LINE_ZONES": layer(no_line),
        "NO_TOWER_ZONES": layer(no_tower),
        "OBSTACLES": [layer(houses)],
        "SETBACK": SETBACK,
    }
    run = spotted(tmp_path, algorithm="towerspotter:align", MAX_SHIFT=shift, OBSTACLE_DISTANCE=distance, **given)

    def keeps_clear(line):
        corners = [Point(corner) for corner in line.coords[1:-1]]
        return (
            line.is_simple
            and not any(line.intersects(zone) for zone in (*no_line, hole.buffer(-10)))  # the cells are 20 m wide
            and min(line.distance(house) for house in houses) >= distance
            and not any(corner.intersects(zone) for corner in corners for zone in no_tower)
            and all(corner.distance(house) >= SETBACK for corner in corners for house in houses)
        )

    (summary,), line = run.rows("SUMMARY"), LineString(vertices(next(run.layers["SUMMARY"].getFeatures())))
    assert summary["status"] == "ok", run.log.errors
    assert keeps_clear(line)
    assert LineString(drawn).buffer(shift, 64).contains(line)
    assert (line.coords[0], line.coords[-1]) == (drawn[0], drawn[-1])
    (as_drawn,) = spotted(tmp_path, **given).rows("SUMMARY")
    if as_drawn["status"] == "ok":
        assert summary["saving"] == pytest.approx(as_drawn["total"] - summary["total"])
        assert summary["saving"] >= 0 or not keeps_clear(LineString(drawn))
    else:
        assert summary["saving"] is None
    checked = spotted(
        tmp_path,
        algorithm="towerspotter:check",
        **{**given, "ROUTE": run.layers["SUMMARY"]},
        ROUTE_ID=None,
        TOWERS=run.layers["OUTPUT"],
    )
    assert [(row["status"], row["total"]) for row in checked.rows("SUMMARY")] == [
        ("ok", pytest.approx(summary["total"]))
    ]
