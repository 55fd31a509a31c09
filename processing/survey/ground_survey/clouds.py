"""Point clouds as sources: LAS by ourselves, LAZ through laspy if it is installed, and any layer that QGIS opens."""

from __future__ import annotations

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsDoubleRange, QgsGeometry, QgsPointCloudLayer, QgsRectangle

from ...engine.errors import InputError
from ...engine.progress import Progress
from .cloud_ground import CloudGround
from .las import POINTS_AT_ONCE, WITHHELD, CloudPoints, LasFile
from .las_crs import read_las_crs
from .source import Source
from .strip import Block, Strip

POINTS_ASKED = 30_000  # QGIS hands over each point as 3 KB of Python objects
CONVERT = (
    "add it to the project as a point cloud layer, if your QGIS can, and choose that layer; or convert it to plain "
    "LAS with LASzip, PDAL or CloudCompare, or ask the surveyor for LAS"
)


class CloudFile(Source):
    SHARES_ONE_UNIT = True

    def __init__(self, file: LasFile) -> None:
        super().__init__(file.path.name, *read_las_crs(file.projection))
        self._file = file

    def add_to(self, ground: CloudGround, strip: Strip, progress: Progress) -> int:
        """Adds the points to `ground`, and returns how many lie near the strip."""
        file, near, done = self._file, 0, 0
        extent = QgsRectangle(*file.low[:2].tolist(), *file.high[:2].tolist())
        if not strip.bounds(ground.extent, self.crs).intersects(extent):
            return 0
        for points in self._read_compressed() if file.is_compressed else file.read():
            progress.report(done / file.count)
            near += ground.add(strip.places(points.xy, self.crs), points.z * self.unit.metres, points.classes)
            done += len(points.z)
        if done < file.count:
            raise file.damaged(f"it is cut short, and holds {done:,} of its {file.count:,} points")
        return near

    def _read_compressed(self) -> Iterator[CloudPoints]:
        import laspy  # type: ignore[import-untyped]

        try:
            with laspy.open(self._file.path) as reader:
                for chunk in reader.chunk_iterator(POINTS_AT_ONCE):
                    yield self._file.unpack(chunk.array.tobytes())
        except InputError:
            raise
        except (laspy.LaspyException, RuntimeError, ValueError, OSError, EOFError) as error:
            raise self._file.damaged(f"its points cannot be unpacked ({error})") from None


class CloudLayer(Source):
    SHARES_ONE_UNIT = True

    def __init__(self, layer: QgsPointCloudLayer, file: LasFile | None) -> None:
        crs, unit = read_las_crs(file.projection) if file else (layer.crs(), None)  # QGIS misses some files' CRS
        super().__init__(f"'{layer.name()}'", layer.crs() if layer.crs().isValid() else crs, unit)
        self._layer = layer.clone()
        if not self._layer.isValid() or not self._layer.dataProvider().hasValidIndex():
            raise InputError(f"QGIS has not finished indexing {self.name}; wait until the map shows its points.")

    def add_to(self, ground: CloudGround, strip: Strip, progress: Progress) -> int:
        """Adds the points to `ground`, and returns how many lie near the strip."""
        near, areas = 0, list(ground.areas())
        for k, area in enumerate(areas):
            for block, found in self._ask(area, strip, progress.part(k / len(areas), k / len(areas))):
                x, y, z, classes = np.array([(p["X"], p["Y"], p["Z"], _class_of(p)) for p in found], float).T
                places = strip.places(np.column_stack([x, y]), self.crs)
                own = block.contains(places)  # the rectangles that were asked for overlap
                near += ground.add(places[own], z[own] * self.unit.metres, classes[own].astype(np.uint8))
        return near

    def _ask(self, block: Block, strip: Strip, progress: Progress) -> Iterator[tuple[Block, list[dict[str, Any]]]]:
        """Yields a block with its points or, if those are too many at once, its quarters with theirs."""
        progress.report()
        bounds = strip.bounds(block, self.crs)
        if bounds.isNull() or not bounds.intersects(self._layer.extent()):
            return
        area = QgsGeometry.fromRect(bounds.buffered(bounds.width() / 1000))
        found = self._layer.dataProvider().identify(0, area, QgsDoubleRange(), POINTS_ASKED)
        if len(found) < POINTS_ASKED or block.columns == 1:
            yield from [(block, found)] if found else ()
            return
        found, half = None, block.columns // 2
        for column, row in ((0, 0), (half, 0), (0, half), (half, half)):
            yield from self._ask(Block(block.column + column, block.row + row, half, half), strip, progress)


def open_cloud(given: QgsPointCloudLayer | Path) -> CloudFile | CloudLayer:
    """Opens a layer or a path, by the quickest way that there is. Call it in the main thread."""
    layer = given if isinstance(given, QgsPointCloudLayer) else None
    path = Path(layer.source()) if layer else Path(given)
    is_las = path.suffix.lower() in (".las", ".laz") and path.is_file()
    file = LasFile(path) if is_las or not (layer or path.suffix.lower() in (".json", ".vpc")) else None
    is_filtered = layer and hasattr(layer, "subsetString") and layer.subsetString()  # QGIS 3.26 added filters
    if file and not is_filtered and (not file.is_compressed or _can_unpack_laz()):
        cloud = CloudFile(file)
        if layer and layer.crs().isValid():
            cloud.crs = layer.crs()
        return cloud
    layer = layer or QgsPointCloudLayer(str(path), path.name, "copc" if file else "ept")
    if not layer.isValid():
        raise InputError(f"{path.name} {'is compressed, and ' if file else ''}cannot be read as it is; {CONVERT}.")
    return CloudLayer(layer, file)


def _can_unpack_laz() -> bool:
    return bool(find_spec("laspy") and (find_spec("lazrs") or find_spec("laszip")))


def _class_of(point: dict[str, Any]) -> int:
    return WITHHELD if point.get("Withheld") else int(point.get("Classification", 0)) % 256
