"""Brings a layer's features into line with those wanted, through its edit buffer, touching only what differs."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Callable, TypeVar

from qgis.core import NULL, QgsFeature, QgsGeometry, QgsVectorLayer, QgsVectorLayerUtils

from ....processing.engine.errors import InputError

SAME_NUMBER = 5e-4  # a file may keep fewer digits than the checker gives
SAME_DEGREE = 5e-9
Item = TypeVar("Item")


def pair_up(old: Sequence[Item], new: Sequence[Item], *keys: Callable[[Item], Hashable]) -> list[int | None]:
    """Returns, for each new item, the index of the old one that it continues: by each key in turn, then in order."""
    left = dict(enumerate(old))
    found: list[int | None] = [None] * len(new)
    for key in (*keys, lambda _: None):
        waiting: dict[Hashable, list[int]] = {}
        for index, item in left.items():
            waiting.setdefault(key(item), []).append(index)
        for i, item in enumerate(new):
            if found[i] is None and (candidates := waiting.get(key(item))):
                found[i] = index = candidates.pop(0)
                del left[index]
    return found


@contextmanager
def edit_step(layer: QgsVectorLayer, name: str) -> Iterator[None]:
    """Makes one step on the layer's undo stack, or none if anything goes wrong."""
    if not (layer.isEditable() or layer.startEditing()):
        raise InputError(f"'{layer.name()}' cannot be edited; save the result as a GeoPackage that you may write to.")
    layer.beginEditCommand(name)
    try:
        yield
    except BaseException:
        layer.destroyEditCommand()
        raise
    layer.endEditCommand()
    layer.triggerRepaint()


@dataclass
class Changes:
    """Gathers changes, so that no undo step is made where nothing differs. Fields that a user added are left alone."""

    layer: QgsVectorLayer
    values: list[tuple[QgsFeature, int, Any]] = field(default_factory=list)
    shapes: dict[int, QgsGeometry] = field(default_factory=dict)
    added: list[QgsFeature] = field(default_factory=list)
    deleted: list[int] = field(default_factory=list)

    @cached_property
    def _indexes(self) -> dict[str, int]:
        return {name.lower(): index for index, name in enumerate(self.layer.fields().names())}

    def __bool__(self) -> bool:
        return bool(self.values or self.shapes or self.added or self.deleted)

    def set(self, old: QgsFeature, values: dict[str, Any], keep: Collection[str] = ()) -> None:
        have = old.attributes()
        for name, value in values.items():
            index = self._indexes.get(name, -1)
            if index >= 0 and name not in keep and not _same(have[index], value):
                self.values.append((old, index, value))

    def update(self, old: QgsFeature, new: QgsFeature) -> None:
        self.set(old, values_of(new))
        if self.layer.isSpatial() and not self._same_shape(old.geometry(), new.geometry()):
            self.shapes[old.id()] = new.geometry()

    def replace(self, old: Sequence[QgsFeature], new: Sequence[QgsFeature]) -> None:
        def place(feature: QgsFeature) -> str:
            return feature.geometry().boundingBox().toString(7 if self.layer.crs().isGeographic() else 2)

        def place_and_rule(feature: QgsFeature) -> tuple[str, str]:
            index = feature.fieldNameIndex("rule")
            return place(feature), str(feature.attribute(index)) if index >= 0 else ""

        pairs = pair_up(old, new, place_and_rule, place)
        for feature, index in zip(new, pairs):
            if index is None:
                self.added.append(feature)
            else:
                self.update(old[index], feature)
        self.deleted += [old[index].id() for index in set(range(len(old))) - set(pairs)]

    def write(self) -> None:
        """Edits the layer. Call it within an `edit_step`."""
        layer = self.layer
        # Given the old value, QGIS does not fetch the feature again for every field.
        done = [layer.changeAttributeValue(old.id(), index, new, old[index], True) for old, index, new in self.values]
        done += [layer.changeGeometry(fid, self._coerce(shape), True) for fid, shape in self.shapes.items()]
        if self.added and not layer.fields().count():  # an empty GeoJSON file keeps no fields
            done += [layer.addAttribute(column) for column in self.added[0].fields()]
        for new in self.added:
            values = {
                i: value for name, value in values_of(new).items() if (i := layer.fields().lookupField(name)) >= 0
            }
            done.append(
                layer.addFeature(QgsVectorLayerUtils.createFeature(layer, self._coerce(new.geometry()), values))
            )
        done += [layer.deleteFeature(fid) for fid in self.deleted]
        if not all(done):
            raise InputError(f"'{layer.name()}' refuses this change; save the result as a GeoPackage and edit that.")

    def _coerce(self, shape: QgsGeometry) -> QgsGeometry:
        """Returns the shape in the layer's type: a shapefile's lines are multi-part, and a table has no geometry."""
        if not self.layer.isSpatial() or shape.isEmpty():
            return QgsGeometry()
        return shape.coerceToType(self.layer.wkbType())[0]

    def _same_shape(self, old: QgsGeometry, new: QgsGeometry) -> bool:
        """Compares the ends and the middle, from which every other vertex of a line follows, and a polygon's area."""
        if old.isEmpty() or new.isEmpty():
            return bool(old.isEmpty() == new.isEmpty())
        near = SAME_DEGREE if self.layer.crs().isGeographic() else SAME_NUMBER
        if abs(old.area() - new.area()) > near * new.length():
            return False
        counts = [shape.constGet().nCoordinates() for shape in (old, new)]
        points = ((old.vertexAt(i), new.vertexAt(i)) for i in {0, counts[0] // 2, counts[0] - 1})
        return counts[0] == counts[1] and not any(
            a.distance(b) > near or abs(a.z() - b.z()) > SAME_NUMBER for a, b in points
        )


def values_of(feature: QgsFeature) -> dict[str, Any]:
    return dict(zip(feature.fields().names(), feature.attributes()))


def _same(old: Any, new: Any) -> bool:
    if type(old) is type(new) and old == new:
        return True
    old, new = ("" if value is None or value == NULL else value for value in (old, new))
    if isinstance(old, (int, float)) and isinstance(new, (int, float)):
        return abs(old - new) <= SAME_NUMBER
    return bool(old == new)
