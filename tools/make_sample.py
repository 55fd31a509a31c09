"""Writes resources/sample: a made-up river valley with a village, roads and a route across it.

Shapes are in metres east and north of the DEM's south-west corner until they are written.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.transform import from_origin
from shapely import affinity
from shapely.geometry import LineString, Point, Polygon, box, mapping
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

Array = NDArray[np.float64]
Feature = tuple[BaseGeometry, dict[str, object]]

FOLDER = Path(__file__).resolve().parents[1] / "resources" / "sample"
SEED = 1967
EPSG = 32630  # UTM needs no datum grid, for want of which QGIS would show a warning
WEST, SOUTH = 580_000, 5_760_000
WIDTH, HEIGHT, CELL = 10_400, 5_200, 20

ROUTE = [(500, 1500), (2500, 2300), (4300, 2150), (6400, 3000), (8100, 3350), (9900, 2500)]
RIVER = [(4300, 5400), (4750, 4300), (4900, 3400), (5350, 2550), (5500, 1600), (6200, 800), (6500, -200)]
RIVER_WIDTH = 40
ROADS = {
    "Valley Road": [(3300, 5400), (3750, 4100), (3600, 3100), (3420, 2500), (3380, 1900), (3900, 1000), (4700, -200)],
    "Bridge Street": [(-200, 3500), (2200, 3000), (3100, 2300), (3900, 2450), (4700, 3300), (7000, 3900), (9000, 5400)],
    "Ridge Road": [(6900, 5400), (7450, 4200), (7350, 3100), (7900, 2000), (8900, 1200), (9400, -200)],
}
ROAD_CLEARANCE = 8.1
VILLAGE_CENTRE, VILLAGE_RADIUS = (3420, 2400), 560
MAP = box(0, 0, WIDTH, HEIGHT)


def smooth(points: list[tuple[int, int]]) -> LineString:
    """Rounds a line by Chaikin's corner cutting, which keeps the two ends."""
    line = np.array(points, dtype=float)
    for _ in range(4):
        cuts = np.stack([0.75 * line[:-1] + 0.25 * line[1:], 0.25 * line[:-1] + 0.75 * line[1:]], axis=1)
        line = np.vstack([line[0], cuts.reshape(-1, 2), line[-1]])
    return LineString(line)


def points_along(line: LineString, step: float) -> Array:
    return np.array([line.interpolate(distance).coords[0] for distance in np.arange(0, line.length, step)])


def meander(axis: LineString) -> LineString:
    points = points_along(axis, 25)
    along = 25 * np.arange(len(points))
    dx, dy = np.gradient(points, axis=0).T / 25
    swing = 70 * np.sin(along / 135 + 1.3 * np.sin(along / 410)) + 40 * np.sin(along / 290)
    return LineString(points + swing[:, None] * np.column_stack([-dy, dx]))


def distance_to(line: LineString, x: Array, y: Array) -> Array:
    nearest = np.full(x.shape, np.inf)
    for east, north in points_along(line, 10):
        nearest = np.minimum(nearest, np.hypot(x - east, y - north))
    return nearest


def waves(rng: np.random.Generator, x: Array, y: Array, length: float) -> Array:
    """Returns noise with a standard deviation of 1 and wavelengths near ``length``."""
    count = 24
    total = np.zeros(x.shape)
    for _ in range(count):
        bearing, phase = rng.uniform(0, 2 * np.pi, 2)
        wavenumber = 2 * np.pi / (length * rng.uniform(0.7, 1.4))
        total += np.sin(wavenumber * (x * np.cos(bearing) + y * np.sin(bearing)) + phase)
    return total / np.sqrt(count / 2)


def terrain(rng: np.random.Generator, axis: LineString, river: LineString) -> Array:
    x, y = np.meshgrid(np.arange(CELL / 2, WIDTH, CELL), np.arange(HEIGHT - CELL / 2, 0, -CELL))
    hills = 52 + sum(size * waves(rng, x, y, length) for length, size in [(3600, 9), (1600, 5), (700, 1.6), (280, 0.3)])
    flood_plain = 80 + 0.0015 * y
    up_the_side = np.maximum(distance_to(axis, x, y) * (1 + 0.1 * waves(rng, x, y, 1300)) - 120, 0)
    channel = 1.5 * np.exp(-((distance_to(river, x, y) / RIVER_WIDTH) ** 2))
    return flood_plain + hills * (1 - np.exp(-((up_the_side / 650) ** 1.7))) - channel


def house(rng: np.random.Generator, road: LineString, along: float, offset: float) -> Polygon:
    """Returns a house that faces the road, ``offset`` to the left of it."""
    here, ahead = road.interpolate(along), road.interpolate(along + 1)
    front, depth = rng.uniform(10, 17), rng.uniform(7, 10)
    plan = box(-front / 2, offset - depth / 2, front / 2, offset + depth / 2)
    bearing = np.arctan2(ahead.y - here.y, ahead.x - here.x) + rng.normal(0, 0.04)
    return affinity.translate(affinity.rotate(plan, bearing, origin=(0, 0), use_radians=True), here.x, here.y)


def village(rng: np.random.Generator, roads: list[LineString]) -> Iterator[Feature]:
    """Yields houses along the roads, two deep near the centre and thinning out towards the edge."""
    taken = [road.buffer(4) for road in roads]
    for road in roads:
        for along in np.arange(0, road.length - 1, 23):
            remoteness = road.interpolate(along).distance(Point(VILLAGE_CENTRE)) / VILLAGE_RADIUS
            for offset, reach in [(-18, 1), (18, 1), (-48, 0.55), (48, 0.55)]:
                if remoteness < reach and rng.random() > (remoteness / reach) ** 3:
                    plan = house(rng, road, along, offset + rng.uniform(-3, 3))
                    if all(plan.distance(other) > 3 for other in taken):
                        taken.append(plan)
                        yield plan, {"height": round(rng.uniform(5.5, 10.5), 1)}


def write_dem(elevations: Array) -> None:
    """Writes the DEM in sixteenths of a metre, which leave the low bits of each float empty and so compress well."""
    with rasterio.open(
        FOLDER / "dem.tif",
        "w",
        driver="GTiff",
        width=WIDTH // CELL,
        height=HEIGHT // CELL,
        count=1,
        dtype="float32",
        crs=f"EPSG:{EPSG}",
        transform=from_origin(WEST, SOUTH + HEIGHT, CELL, CELL),
        compress="deflate",
        predictor=3,
        blockysize=64,
    ) as dem:
        dem.write((np.round(elevations * 16) / 16).astype("float32"), 1)
        dem.set_band_unit(1, "m")
        dem.update_tags(TIFFTAG_IMAGEDESCRIPTION="Made-up terrain; not a survey of any real place")


def write_layer(name: str, features: list[Feature]) -> None:
    """Writes GeoJSON with a feature a line."""
    lines = []
    for shape, properties in features:
        geometry = mapping(affinity.translate(orient(shape) if shape.area else shape, WEST, SOUTH))
        geometry["coordinates"] = np.round(geometry["coordinates"], 1).tolist()
        lines.append(json.dumps({"type": "Feature", "properties": properties, "geometry": geometry}))
    crs = json.dumps({"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{EPSG}"}})
    head = f'{{"type": "FeatureCollection", "name": "{name}", "crs": {crs}, "features": [\n'
    (FOLDER / f"{name}.geojson").write_text(head + ",\n".join(lines) + "\n]}\n", encoding="utf-8")


def main() -> None:
    rng = np.random.default_rng(SEED)
    axis = smooth(RIVER)
    river = meander(axis)
    roads = {name: smooth(points).simplify(0.5).intersection(MAP) for name, points in ROADS.items()}
    write_dem(terrain(rng, axis, river))
    write_layer("route", [(LineString(ROUTE), {"name": "Westfield to Eastmoor"})])
    write_layer("buildings", list(village(rng, list(roads.values()))))
    write_layer("roads", [(road, {"name": name, "clearance": ROAD_CLEARANCE}) for name, road in roads.items()])
    write_layer("river", [(river.buffer(RIVER_WIDTH / 2).simplify(1).intersection(MAP), {"name": "River Wend"})])


if __name__ == "__main__":
    main()
