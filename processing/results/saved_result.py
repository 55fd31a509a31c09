"""A result read back from its layers and its record. It needs neither the DEM nor the design file."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsExpression,
    QgsFeatureRequest,
    QgsMapLayerStore,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ..engine.check import check
from ..engine.errors import InputError
from ..engine.layout import Layout
from ..engine.profile import Profile
from ..route_result import RouteResult
from ..storage.layer_source import FileSource
from ..survey.route.alignment import Alignment
from ..survey.towers.tower_point import TowerPoint
from .find_layers import belongs, find_in_project, open_from_disk
from .from_features import place_towers, profile_from
from .record import Record, RouteRecord
from .record_store import record_of, store_record
from .schema import ALL_LAYERS, PROFILE, TOWERS

PROFILES_KEPT = 8


class Reading(NamedTuple):
    """A route as read. `features` are the ids of the verdict's towers, in its order.

    `faults` has the rule of each feature that is off the route or of no known type, whether it is among them or not.
    """

    result: RouteResult
    features: list[int]
    faults: dict[int, str]


class SavedResult:
    """Reads a result, seeking its other layers in `project`, in a script's `store`, and where the run wrote them.

    With a `store`, as in an algorithm, a copy of the towers will do while its original is in either.

    `layers` holds those that were found, by parameter name. Raises `InputError` for towers that are no result, and for
    a given layer that belongs to another. It lives in the layers' thread; see `snapshot`.
    """

    def __init__(
        self,
        towers: QgsVectorLayer,
        spans: QgsVectorLayer | None = None,
        profile: QgsVectorLayer | None = None,
        project: QgsProject | None = None,
        store: QgsMapLayerStore | None = None,
    ) -> None:
        places = [place for place in (project, store) if place is not None]
        originals = [] if store is None else [layer for place in places for layer in place.mapLayers().values()]
        record = record_of(towers, originals)
        self.layers = {TOWERS.key: towers}
        given = {"SPANS": spans, "PROFILE": profile}
        for role in ALL_LAYERS[1:]:
            layer = given.get(role.key)
            if layer is not None and not belongs(layer, role, record):
                raise InputError(
                    f"'{layer.name()}' is not the {role.key} layer that was made with '{towers.name()}'; "
                    "choose layers of one run."
                )
            for place in places:
                if layer is None:
                    layer = find_in_project(place, role, record)
            if layer is None:
                layer = open_from_disk(role, record, towers)
            if layer is not None:
                self.layers[role.key] = layer
        self._context = QgsCoordinateTransformContext() if project is None else project.transformContext()
        self._crs = towers.crs() if towers.crs().isValid() else None  # None is the route's
        self._towers, self._profile = towers, self.layers.get(PROFILE.key)
        self._rows: dict[str, list[TowerPoint]] | None = None
        self._adopt(record)

    def _adopt(self, record: Record) -> None:
        self.record, self.design, self.options, self.warnings = record, record.design, record.options, record.warnings
        if record.fingerprints is None:  # the first release did not say what a design leaves unchecked
            self.warnings = (*record.warnings, *record.design.caveats())
        self._numbers = {route.summary.name: number for number, route in enumerate(record.routes)}
        self._profile_points = 0 if self._profile is None else self._profile.featureCount()
        self._alignments: dict[str, Alignment] = {}
        self._profiles: dict[str, Profile] = {}

    @property
    def route_names(self) -> list[str]:
        return list(self._numbers)

    def recorded(self, name: str) -> RouteRecord:
        """Returns what the record says of a route, such as its `optimum_cost`."""
        return self.record.routes[self._numbers[name]]

    def missing_inputs(self) -> dict[str, list[FileSource]]:
        """Returns the run's input files that are no longer where they were, by parameter name."""
        return self.record.missing_inputs()

    def snapshot(self) -> SavedResult:
        """Returns the result as it is now, edits included, for use in one other thread."""
        frozen = copy.copy(self)
        frozen._rows, frozen._alignments, frozen._profiles = self.tower_rows(), {}, {}
        frozen._profile = None if self._profile is None else QgsVectorLayerFeatureSource(self._profile)
        return frozen

    def route(self, name: str) -> RouteResult:
        """Returns a route as its towers are now, unsaved edits included, and checked afresh."""
        return self.read(name).result

    def routes(self) -> Iterator[RouteResult]:
        return map(self.route, self.route_names)

    def read(self, name: str, rows: dict[str, list[TowerPoint]] | None = None) -> Reading:
        """Reads and checks a route. Given the `tower_rows`, it need not go through the whole layer."""
        recorded, alignment = self.recorded(name), self._alignment(name)
        stamp = recorded.summary.stamp
        if alignment is None or not recorded.points:
            return Reading(replace(RouteResult.failed(name, alignment, recorded.notes), stamp=stamp), [], {})
        profile = self._profile_of(recorded, alignment)
        placed = place_towers((rows or self.tower_rows()).get(name, []), self._crs, alignment, profile, self.design)
        layout, notes = Layout(tuple(placed.towers), recorded.gaps), (*recorded.notes, *placed.notes)
        verdict = check(profile, self.design, layout, notes)
        result = RouteResult(name, alignment, profile, layout, notes, verdict, stamp, drawn=recorded.drawn)
        return Reading(result, placed.features, placed.faults)

    def save_record(self, results: Iterable[RouteResult]) -> None:
        """Brings the record, in the project and the file, up to date with these routes, once their edits are saved."""
        self.record = self.record.after_edit(results)
        store_record(self._towers, self.record)

    def replace_record(self, record: Record, written: Sequence[RouteResult] = ()) -> None:
        """Stores another record for these layers, in the project and the file, and reads them by it from now on.

        The profiles of the routes that were just `written` to the layers need not be read back.
        """
        store_record(self._towers, record)
        self._adopt(record)
        if self._profile is not None:
            self._profiles = {each.name: each.profile for each in written[:PROFILES_KEPT] if each.profile}

    def _alignment(self, name: str) -> Alignment | None:
        if name not in self._alignments and (data := self.recorded(name).alignment):
            self._alignments[name] = Alignment.from_json(data, self._context)
        return self._alignments.get(name)

    def tower_rows(self) -> dict[str, list[TowerPoint]]:
        """Returns the towers by route: the one that each names, or else was spotted on, or else is nearest."""
        if self._rows is not None:
            return self._rows
        if self._towers.subsetString():
            raise InputError(f"'{self._towers.name()}' has a filter, which hides towers from the check; clear it.")
        if TOWERS.missing_from(self._towers.fields(), self.record.layer_format):
            raise InputError(f"'{self._towers.name()}' has lost one of its fields; undo that, or run Check towers.")
        names = {route.summary.name for route in self.record.routes if route.points}
        stamps = {route.summary.stamp: route.summary.name for route in self.record.routes if route.points}
        rows = defaultdict(list)
        for row in map(TowerPoint.of, self._towers.getFeatures()):
            rows[row.route if row.route in names else stamps.get(row.stamp) or self._nearest(row)].append(row)
        return rows

    def _nearest(self, row: TowerPoint) -> str:
        distances = {
            route.summary.name: alignment.locate(alignment.from_crs([(row.x, row.y)], self._crs))[1][0]
            for route in self.record.routes
            if route.points and (alignment := self._alignment(route.summary.name))
        }
        return min(distances, key=distances.__getitem__, default="")

    def _profile_of(self, recorded: RouteRecord, alignment: Alignment) -> Profile:
        name = recorded.summary.name
        if name in self._profiles:
            return self._profiles[name]
        if self._profile is None:
            written = self.record.outputs.get(PROFILE.key)
            cure = f"load it again ({written})" if isinstance(written, FileSource) else "run again and keep PROFILE"
            raise InputError(f"The result's Profile layer, which holds the ground, is missing or replaced; {cure}.")
        for request in self._profile_requests(self._profile, recorded):
            request.setFlags(QgsFeatureRequest.Flag.NoGeometry)
            features = [f for f in self._profile.getFeatures(request) if f["stamp"] == recorded.summary.stamp]
            if features and (lost := PROFILE.missing_from(features[0].fields(), self.record.layer_format)):
                raise InputError(f"The Profile layer has lost its fields {', '.join(lost)}; undo that, or run again.")
            profile = profile_from(features, recorded, alignment, self.design)
            if profile is not None:
                self._profiles = {**dict(list(self._profiles.items())[1 - PROFILES_KEPT :]), name: profile}
                return profile
        raise InputError(
            f"The Profile layer no longer has the {recorded.points:,} points of route {name}; clear its filter, undo "
            "its edits, or run the algorithm again."
        )

    def _profile_requests(self, profile: QgsVectorLayer, recorded: RouteRecord) -> Iterator[QgsFeatureRequest]:
        """Yields requests for a route's points, first by their ids: searching for each route would be quadratic."""
        first = sum(route.points for route in self.record.routes[: self._numbers[recorded.summary.name]])
        for feature in profile.getFeatures(QgsFeatureRequest().setLimit(1)):  # formats count from 0 or from 1
            first += feature.id()
        if self._profile_points == sum(route.points for route in self.record.routes):
            yield QgsFeatureRequest().setFilterFids(list(range(first, first + recorded.points)))
        stamp = QgsExpression.quotedString(recorded.summary.stamp)
        yield QgsFeatureRequest().setFilterExpression(f'"stamp" = {stamp}')
