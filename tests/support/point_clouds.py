"""Small point clouds, written by laspy so that our reader is tried against another's idea of the format."""

import json

import laspy
import numpy as np
from osgeo import osr

from support.land import EAST, NORTH, UTM

GROUND, TREE, BUILDING = 2, 5, 6


def scatter(level, density=2.0, bounds=(-30, -60, 330, 60), kind=GROUND, seed=1):
    """Returns (n, 4) x, y, z and class, at random within left, bottom, right and top."""
    count = round(density * (bounds[2] - bounds[0]) * (bounds[3] - bounds[1]))
    x, y = np.random.default_rng(seed).uniform(bounds[:2], bounds[2:], (count, 2)).T
    return np.column_stack([x, y, level(x, y), np.full(count, kind)])


def wkt_of(crs):
    if crs.startswith("PROJCS"):
        return crs
    reference = osr.SpatialReference()
    reference.SetFromUserInput(crs)
    return reference.ExportToWkt()


def las_header(crs=UTM, keys=None, point_format=6, origin=(EAST, NORTH)):
    """`keys` are GeoTIFF's, by number; they stand in place of the WKT of `crs`."""
    header = laspy.LasHeader(point_format=point_format, version="1.4" if point_format > 3 else "1.2")
    header.scales, header.offsets = np.full(3, 0.001), np.array([*origin, 0.0])
    if keys:
        rows = [(1, 1, 0, len(keys)), *((key, 0, 1, value) for key, value in sorted(keys.items()))]
        header.vlrs.append(laspy.VLR("LASF_Projection", 34735, record_data=np.array(rows, "<u2").tobytes()))
    elif crs:
        header.vlrs.append(laspy.VLR("LASF_Projection", 2112, record_data=wkt_of(crs).encode() + b"\0"))
    return header


def las_points(header, points):
    record = laspy.ScaleAwarePointRecord.zeros(len(points), header=header)
    record.x, record.y, record.z = (points[:, :3] + header.offsets).T
    record.classification = points[:, 3].astype(np.uint8)
    return record


def las(path, *points, withheld=0, **settings):
    """Writes a LAS or LAZ file, whose last `withheld` points are marked as deleted."""
    header, every = las_header(**settings), np.vstack(points)
    record = las_points(header, every)
    record.withheld = np.arange(len(every)) >= len(every) - withheld
    with laspy.open(path, "w", header=header) as writer:
        writer.write_points(record)
    return str(path)


def ept(folder, points):
    """Writes an Entwine tree of one node, which every QGIS opens as a point cloud layer."""
    xyz = points[:, :3] + (EAST, NORTH, 0)
    records = np.zeros(len(points), [("xyz", "<i4", 3), ("class", "u1")])
    records["xyz"], records["class"] = np.rint(points[:, :3] * 1000), points[:, 3]
    low, high = xyz.min(axis=0), xyz.max(axis=0)
    axes = zip("XYZ", (EAST, NORTH, 0))
    description = {
        "bounds": [*(low - 1), *(low + (high - low).max() + 1)],
        "boundsConforming": [*low, *high],
        "dataType": "binary",
        "hierarchyType": "json",
        "points": len(points),
        "schema": [
            *({"name": name, "type": "signed", "size": 4, "scale": 0.001, "offset": start} for name, start in axes),
            {"name": "Classification", "type": "unsigned", "size": 1},
        ],
        "span": 128,
        "srs": {"wkt": wkt_of(UTM)},
        "version": "1.0.0",
    }
    for part in ("ept-data", "ept-hierarchy"):
        (folder / part).mkdir(parents=True)
    (folder / "ept-data" / "0-0-0-0.bin").write_bytes(records.tobytes())
    (folder / "ept-hierarchy" / "0-0-0-0.json").write_text(json.dumps({"0-0-0-0": len(points)}))
    (folder / "ept.json").write_text(json.dumps(description))
    return str(folder / "ept.json")
