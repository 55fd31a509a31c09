"""Writes the rasters of the ground and the surface from a survey, a block at a time, and says what it found."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem

from ...engine.errors import InputError
from ...engine.profile import Profile
from ...engine.progress import Progress
from ...engine.units import METRE
from ..crs.coordinates import crs_name
from ..route.alignment import Alignment
from ..terrain.survey_detail import SurveyDetail
from .cloud_ground import GROUND_CLASSES, LINE_CLASSES, NOISE_CLASSES, UNCLASSIFIED, CloudGround
from .clouds import CloudFile, CloudLayer
from .point_ground import PointGround
from .point_layers import PointLayer
from .point_text import PointText
from .source import Source
from .strip import BLOCK, Block, Strip
from .triangles import Outlier

NO_DATA = -9999.0
MAX_NAMED = 20
MIN_DISAGREEMENT = 0.5


class SurveyRasters:
    """Call `read`, then `write`. The clouds give the ground where they can, and points and contours elsewhere."""

    def __init__(self, strip: Strip, routes: dict[str, Alignment], max_gap: float | None) -> None:
        self._strip, self._max_gap = strip, max_gap
        self._cloud: CloudGround | None = None
        self._points: PointGround | None = None
        self._lines = [_CentreLine(name, alignment, strip) for name, alignment in routes.items()]
        self._differences: list[float] = []  # by block: the usual rise from the points' ground to the clouds'
        self._far: list[Source] = []

    def read(
        self, clouds: Sequence[CloudFile | CloudLayer], others: Sequence[PointText | PointLayer], progress: Progress
    ) -> None:
        sources: list[Source] = [*clouds, *others]
        parts = (progress.part(k / len(sources), (k + 1) / len(sources)) for k in range(len(sources)))
        if clouds:
            self._cloud = cloud = CloudGround(self._strip, self._max_gap)
            self._far += [source for source in clouds if not source.add_to(cloud, self._strip, next(parts))]
        if others:
            self._points = points = PointGround(self._strip, self._max_gap)
            self._far += [source for source in others if not source.add_to(points, self._strip, next(parts))]
        if len(self._far) == len(sources):
            raise InputError(self._say_far())
        if self._cloud and not others and not self._cloud.counts[list(GROUND_CLASSES)].any():
            raise InputError(
                "No point of the cloud near the route is classified as ground (class 2); ask the surveyor for a "
                "classified cloud, or give the ground as POINTS or CONTOURS."
            )

    def write(self, dem: Path, surface: Path | None, progress: Progress) -> None:
        blocks, has_ground = list(self._strip.blocks()), False
        with ExitStack() as stack:
            files = [stack.enter_context(closing(_GeoTiff(path, self._strip))) for path in (dem, surface) if path]
            files[0].describe(self._detail)
            for k, block in enumerate(blocks):
                progress.report(k / len(blocks))
                if (inside := self._strip.mask(block)).any():
                    layers = np.where(inside, self._read_block(block, inside), np.nan)
                    has_ground |= not np.isnan(layers[0]).all()
                    for file, levels in zip(files, layers):
                        file.write(block, levels)
                    for line in self._lines:
                        line.note(block, layers[0])
        progress.report(1)
        if not has_ground:
            raise InputError(
                "The survey gives no ground within the strip: its points are too few, on one line, or beside the "
                "route; check it on the map, or raise WIDTH or MAX_GAP. For levels along the line alone, use "
                "GROUND_PROFILE in Spot towers."
            )

    def warnings(self) -> Iterator[str]:
        if self._far:
            yield self._say_far()
        yield from self._warn_of_outliers()
        if self._cloud and self._cloud.counts[list(UNCLASSIFIED)].any():
            yield (
                f"{self._cloud.counts[list(UNCLASSIFIED)].sum():,} points are unclassified, and count for the surface; "
                "any wires, pylons or noise among them will be cleared like trees."
            )
        yield from self._detail.warnings("The DEM", METRE)
        if self._differences and abs(rise := float(np.median(self._differences))) > MIN_DISAGREEMENT:
            yield (
                f"The clouds' ground lies {METRE.show(abs(rise), 1)} {'above' if rise > 0 else 'below'} that of the "
                "points and contours, which makes a step where they meet; check their vertical datums and units."
            )
        for line in self._lines:
            yield from line.warn_of_gaps()

    def notes(self) -> Iterator[str]:
        """Yields what the log says of the result."""
        yield f"Cells of {METRE.show(self._strip.cell, 2)} in {crs_name(self._strip.crs)}, with levels in m."
        if self._cloud:
            ground, noise, line = (
                self._cloud.counts[list(c)].sum() for c in (GROUND_CLASSES, NOISE_CLASSES, LINE_CLASSES)
            )
            yield (
                f"Of {self._cloud.counts.sum():,} points near the route, {ground:,} are ground or water. Left out are "
                f"{noise:,} of noise and {line:,} of wires and pylons. A square of "
                f"{METRE.show(self._cloud.max_gap)} without a point is a gap (MAX_GAP)."
            )

    @property
    def _detail(self) -> SurveyDetail:
        interval = self._points.interval if self._points else 0.0
        return SurveyDetail(interval, self._cloud.ground_spacing if self._cloud else 0.0)

    def _read_block(self, block: Block, inside: np.ndarray) -> np.ndarray:
        ground, surface = self._cloud.read(block) if self._cloud else np.full((2, *inside.shape), np.nan)
        if self._points:
            other = self._points.read(block, inside & np.isnan(ground))
            if not np.isnan(ground - other).all():
                self._differences.append(float(np.nanmedian(ground - other)))
            ground = np.where(np.isnan(ground), other, ground)
        # Where only points or contours give the ground, nothing is known of what stands on it.
        return np.array([ground, np.maximum(surface, np.fmax(ground, surface))])

    def _say_far(self) -> str:
        first, more = self._far[0], len(self._far) - 1
        return (
            f"{first.name}{f' and {more:,} more' if more else ''}: no point lies near the route, in "
            f"{crs_name(first.crs)}; if some should, check that CRS (SOURCE_CRS) and the route's."
        )

    def _warn_of_outliers(self) -> Iterator[str]:
        found = [(outlier, None) for outlier in self._cloud.outliers] if self._cloud else []
        named = {outlier[:2]: (outlier, self._points) for outlier in self._points.outliers} if self._points else {}
        worst = sorted([*found, *named.values()], key=lambda pair: -abs(pair[0].excess))
        for outlier, points in worst[:MAX_NAMED]:
            yield self._describe(outlier, points.name_at(outlier.column, outlier.row) if points else "")
        if len(worst) > MAX_NAMED:
            yield f"There are {len(worst) - MAX_NAMED:,} more lone outliers, each smaller than those named."

    def _describe(self, outlier: Outlier, name: str) -> str:
        x, y = self._strip.coordinates(np.array([outlier[:2]]), self._strip.crs)[0]
        raster = "DEM" if outlier.is_ground else "surface"
        outcome = (
            f"It was kept in the {raster}, as it may be real; remove it from the survey if it is a blunder."
            if outlier.is_kept
            else f"It was left out of the {raster} as a blunder."
        )
        return (
            f"A lone outlier: {name or 'a point'} at {x:.1f}, {y:.1f} lies {METRE.show(abs(outlier.excess), 1)} "
            f"{'above' if outlier.excess > 0 else 'below'} all its neighbours. {outcome}"
        )


class _CentreLine:
    """Keeps account of where a route has ground."""

    def __init__(self, name: str, alignment: Alignment, strip: Strip) -> None:
        self._name = name
        self._chainage = np.linspace(0, alignment.length, strip.in_cells(alignment.length) + 1)
        self._places = strip.places(alignment.to_crs(alignment.xy(self._chainage), strip.crs), strip.crs)
        self._levels = np.full(len(self._chainage), np.nan)

    def note(self, block: Block, ground: np.ndarray) -> None:
        inside = block.contains(self._places)
        column, row = np.floor(self._places[inside] - block[:2] + 0.5).astype(int).T
        self._levels[inside] = ground[row, column]

    def warn_of_gaps(self) -> Iterator[str]:
        if gaps := Profile(self._chainage, self._levels).runs(np.isnan(self._levels)):
            where = ", ".join(METRE.interval(*gap) for gap in gaps[:MAX_NAMED])
            yield (
                f"Route {self._name} has no ground at {where}{' and elsewhere' if gaps[MAX_NAMED:] else ''}: a gap in "
                "the survey stays a gap. Survey it, raise MAX_GAP to bridge it, or give another raster as MORE_DEMS "
                "when spotting."
            )


class _GeoTiff:
    """A raster that takes up room only where blocks are written."""

    def __init__(self, path: Path, strip: Strip) -> None:
        options = ["TILED=YES", f"BLOCKXSIZE={BLOCK}", f"BLOCKYSIZE={BLOCK}", "SPARSE_OK=TRUE", "COMPRESS=DEFLATE"]
        size, options = strip.extent[2:], [*options, "PREDICTOR=3", "BIGTIFF=IF_SAFER"]
        self._file = gdal.GetDriverByName("GTiff").Create(str(path), *size, 1, gdal.GDT_Float32, options)
        if self._file is None:
            raise OSError(gdal.GetLastErrorMsg())
        self._file.SetGeoTransform(strip.geotransform)
        self._file.SetProjection(strip.crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL))
        self._file.GetRasterBand(1).SetNoDataValue(NO_DATA)
        self._file.GetRasterBand(1).SetUnitType("m")

    def describe(self, detail: SurveyDetail) -> None:
        for key, value in detail.metadata().items():
            self._file.SetMetadataItem(key, value)

    def write(self, block: Block, levels: np.ndarray) -> None:
        if np.isnan(levels).all():
            return
        gdal.ErrorReset()
        try:
            self._file.WriteRaster(*block, np.nan_to_num(levels, nan=NO_DATA).astype(np.float32).tobytes())
            self._file.GetRasterBand(1).FlushCache()
        except RuntimeError as error:
            raise OSError(str(error)) from None
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise OSError(gdal.GetLastErrorMsg())

    def close(self) -> None:
        self._file = None
