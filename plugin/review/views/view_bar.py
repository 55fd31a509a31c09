"""Controls the profile's scales."""

from __future__ import annotations

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtWidgets import QCheckBox, QDoubleSpinBox, QHBoxLayout, QToolButton, QWidget

from .profile_view import MAX_EXAGGERATION, MIN_EXAGGERATION, ProfileView


class ViewBar(QWidget):
    def __init__(self, profile: ProfileView) -> None:
        super().__init__()
        self.profile = profile
        self.times, self.fit, self.whole = QDoubleSpinBox(), QCheckBox("Auto"), QToolButton()
        self.times.setRange(MIN_EXAGGERATION, MAX_EXAGGERATION)
        self.times.setDecimals(1)
        self.times.setPrefix("Vertical × ")
        self.times.setKeyboardTracking(False)
        self.times.setToolTip("Vertical exaggeration (Ctrl+scroll)")
        self.fit.setToolTip("Choose the exaggeration so that everything in view fits")
        self.whole.setIcon(QgsApplication.getThemeIcon("/mActionZoomFullExtent.svg"))
        self.whole.setIconSize(QSize(self.fontMetrics().height(), self.fontMetrics().height()))
        self.whole.setAutoRaise(True)
        self.whole.setToolTip("Show the whole route")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 1)
        for widget in (self.times, self.fit, self.whole):
            row.addWidget(widget)
        self.times.valueChanged.connect(profile.set_exaggeration)
        self.fit.clicked.connect(self._set_fit)
        self.whole.clicked.connect(profile.show_all)
        profile.viewChanged.connect(self._refresh)
        self._refresh()

    def _set_fit(self, fit: bool) -> None:
        self.profile.set_exaggeration(None if fit else self.times.value())

    def _refresh(self) -> None:
        result = self.profile.review.result
        self.setEnabled(result is not None and result.profile is not None)
        self.fit.setChecked(self.profile.exaggeration is None)
        self.times.blockSignals(True)
        self.times.setValue(self.profile.view.exaggeration if self.isEnabled() else 1)
        self.times.blockSignals(False)
