import numpy as np
import pytest
from shapely.geometry import Point, Polygon

from support import land
from tower_spotter.processing.routing.grid import Grid

pytestmark = pytest.mark.usefixtures("qgis_app")

ORIGIN = np.array([land.EAST, land.NORTH])


def test_every_point_within_reach_has_a_node_within_half_a_cell():
    route, random = land.alignment(((0, 0), (3000, 2500), (500, 4000))), np.random.default_rng(1)
    grid, turn = Grid(route, 300.0, 5.0), random.uniform(0, 2 * np.pi, 20_000)
    points = route.xy(random.uniform(0, route.length, len(turn))) + 300 * np.column_stack([np.cos(turn), np.sin(turn)])
    nodes = grid.nodes(slice(None)).reshape(-1, 2)[grid.nearest(*points.T)]
    assert np.abs(nodes - points).max() <= 2.5 + 1e-6


def test_the_size_follows_the_length_of_a_diagonal_route_and_not_its_box():
    short, long = (Grid(land.alignment(((0, 0), (end, end))), 100.0, 5.0).tiles for end in (5_000, 50_000))
    assert long <= 10 * short


def test_the_nodes_inside_overlapping_areas_with_holes_are_those_that_shapely_finds():
    grid = Grid(land.alignment(((0, 0), (300, 0))), 200.0, 10.0)
    star = Point(101, 3).buffer(93, 2).difference(Point(90, 11).buffer(31.5, 1))
    shapes = [star, Polygon([(13, -77), (293, 41), (17, 133), (151, 23)])]
    rings = [[np.array(ring.coords) + ORIGIN for ring in (shape.exterior, *shape.interiors)] for shape in shapes]
    owner, index = grid.inside(rings)
    nodes = np.rint(grid.nodes(slice(None)).reshape(-1, 2) - ORIGIN).astype(int)
    near = {(x, y) for x, y in nodes[np.abs(nodes - (150, 0)).max(axis=1) < 160].tolist()}
    for number, shape in enumerate(shapes):
        found = sorted(map(tuple, nodes[index[owner == number]].tolist()))
        assert found == sorted(node for node in near if shape.contains(Point(node)))
