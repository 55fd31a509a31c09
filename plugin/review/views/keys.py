"""Handles the editing keys, the same on the profile and on the map."""

from __future__ import annotations

from typing import Callable

from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtGui import QKeyEvent, QKeySequence

from ..commands import Review

NUDGES = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}
SHIFT, CONTROL = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier


class Keys(QObject):
    """Filters events, to claim its keys before QGIS's own shortcuts can take them.

    A table keeps the arrows for moving between its cells, so there `arrows` is false.
    """

    def __init__(self, review: Review, parent: QObject, arrows: bool = True) -> None:
        super().__init__(parent)
        self._review, self._arrows = review, arrows
        self._nudging = False

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress) and (action := self._action(event)):
            event.accept()
            if kind == QEvent.Type.KeyPress:
                action()
            return True
        released = kind == QEvent.Type.KeyRelease and event.key() in NUDGES and not event.isAutoRepeat()
        if self._nudging and (released or kind == QEvent.Type.FocusOut):
            self._nudging = False
            self._review.drop()
        return False

    def _action(self, event: QKeyEvent) -> Callable[[], object] | None:
        review, key, modifiers = self._review, event.key(), event.modifiers()
        if review.result is None:
            return None
        if event.matches(QKeySequence.StandardKey.Undo):
            return review.undo
        if event.matches(QKeySequence.StandardKey.Redo) or (key == Qt.Key.Key_Z and modifiers == SHIFT | CONTROL):
            return review.redo
        if self._arrows and key in NUDGES and review.selection:
            step = 10 if modifiers & SHIFT else 0.1 if modifiers & CONTROL else 1
            return lambda: self._nudge(NUDGES[key] * step)
        if modifiers & (CONTROL | Qt.KeyboardModifier.AltModifier):
            return None
        shifted = bool(modifiers & SHIFT)
        actions: dict[int, Callable[[], object]] = {
            Qt.Key.Key_Delete: review.remove,
            Qt.Key.Key_Backspace: review.remove,
            Qt.Key.Key_Insert: review.add,
            Qt.Key.Key_P: lambda: review.toggle_pins(place_only=shifted),
            Qt.Key.Key_U: review.update,
            Qt.Key.Key_N: lambda: review.step_problem(-1 if shifted else 1),
            Qt.Key.Key_R: lambda: review.respot(whole_route=shifted),
            Qt.Key.Key_Escape: review.escape,
        }
        if self._arrows:
            actions[Qt.Key.Key_PageUp] = lambda: review.step_tower(-1)
            actions[Qt.Key.Key_PageDown] = lambda: review.step_tower(1)
        if self._arrows and review.selection:
            actions[Qt.Key.Key_Up] = lambda: review.change_height(up=True)
            actions[Qt.Key.Key_Down] = lambda: review.change_height(up=False)
        return actions.get(key)

    def _nudge(self, step: float) -> None:
        """Nudges the tower. A key that is held down is one gesture, which ends when it comes up."""
        self._nudging = True
        self._review.nudge(step)
