"""What the page shows before there is a map."""

from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QSpinBox,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from ionscape import cohort as engine
from ionscape.core import Region

from ...model import Workspace
from ...widgets import button, folded, label, row
from ._layout import choice, column_in

_RULES = {
    "Clear, shared patches": "coherence",
    "Matching edges (as published)": "edges",
    "Dense clouds": "density",
}
_IS_PATIENT, _IS_TUMOUR = 1, 2
# Qt's own boxes cannot be seen in napari's dark theme.
_TICKS = """
QTreeView::indicator { width: 10px; height: 10px; border: 1px solid #8c8c8c; border-radius: 2px; }
QTreeView::indicator:checked { background: #0072b2; image: url(theme_dark:/check.svg); }
"""


class StartPane(QWidget):
    def __init__(self, workspace: Workspace, *more: QWidget) -> None:
        super().__init__()
        self._workspace = workspace
        self.rule: QComboBox = choice(list(_RULES), "The rule that chooses the number of clusters")
        self.second_run = QCheckBox("Arrange the map twice")
        self.second_run.setToolTip("A second t-SNE run that starts from the first, as published")
        self.seed = QSpinBox()
        self.seed.setRange(0, 999_999)
        self.seed.setToolTip("One seed always gives the same map")
        self.regions = QTreeWidget()
        self.regions.setHeaderLabels(["Region", "Is a patient", "Analyse only this"])
        self.regions.setRootIsDecorated(False)
        self.regions.setStyleSheet(_TICKS)
        self.regions.setColumnWidth(0, 180)
        self.regions.setFixedHeight(110)
        self.regions.setToolTip(
            "On a tissue array, name each region after its patient. Click a heading to tick all."
        )
        self.regions.header().setSectionsClickable(True)
        self.regions.header().sectionClicked.connect(self._tick_all)
        self.regions.itemChanged.connect(self._describe)
        self.no_regions = label(
            "To analyse tumour alone, or to mark patients on a tissue array, make regions first.",
            wrap=True,
            small=True,
        )
        holder = QWidget()
        form = QFormLayout(holder)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Clusters by", self.rule)
        form.addRow("Random seed", row(self.seed, self.second_run))
        form.addRow(self.regions)
        form.addRow(self.no_regions)
        self.settings = folded("Settings")
        self.settings.addWidget(holder)
        self.about = label(wrap=True)
        self.about.setAlignment(Qt.AlignmentFlag.AlignCenter)
        tip = "Spatially mapped t-SNE of all pixels, in three dimensions"
        self.map_button = button("Find subpopulations", self._start, tip, main=True)
        column = column_in(self)
        column.addStretch(2)
        column.addWidget(self.about)
        column.addSpacing(8)
        column.addLayout(row(None, self.map_button, None))
        column.addWidget(self.settings)
        column.addStretch(3)
        column.addLayout(row(None, *more, None))
        caution = label("For research only, not for diagnosis.", small=True)
        column.addLayout(row(None, caution, None))
        workspace.regions_changed.connect(self._list_regions)
        workspace.jobs.changed.connect(self._enable)
        self._listed: tuple[Region, ...] = ()
        self._enable()
        self._list_regions()

    def _enable(self) -> None:
        self.map_button.setEnabled(not self._workspace.cohort.is_busy)

    def _ticked(self, role: int) -> list[Region]:
        items = map(self.regions.topLevelItem, range(len(self._listed)))
        return [
            region
            for region, item in zip(self._listed, items, strict=True)
            if item.checkState(role) == Qt.CheckState.Checked
        ]

    def tissue(self) -> dict[str, Any]:
        """The regions that are patients, and those to which the analysis is limited."""
        return {"patients": self._ticked(_IS_PATIENT), "within": self._ticked(_IS_TUMOUR)}

    def _tick(self, item: QTreeWidgetItem, role: int, wanted: bool) -> None:
        item.setCheckState(role, Qt.CheckState.Checked if wanted else Qt.CheckState.Unchecked)

    def _tick_all(self, role: int) -> None:
        wanted = role and len(self._ticked(role)) < len(self._listed)
        for place in range(len(self._listed) if role else 0):
            self._tick(self.regions.topLevelItem(place), role, bool(wanted))

    def _list_regions(self) -> None:
        roles = {role: {r.name for r in self._ticked(role)} for role in (_IS_PATIENT, _IS_TUMOUR)}
        self.regions.clear()
        self._listed = self._workspace.regions
        for region in self._listed:
            item = QTreeWidgetItem([region.name])
            for role, names in roles.items():
                self._tick(item, role, region.name in names)
            self.regions.addTopLevelItem(item)
        self.regions.setVisible(bool(self._listed))
        self.no_regions.setVisible(not self._listed)
        self._describe()

    def _describe(self) -> None:
        dataset, drawn = self._workspace.dataset, {r.name for r in self._ticked(_IS_PATIENT)}
        samples = (
            () if dataset is None or dataset.samples is None else set(dataset.samples.tolist())
        )
        count = len(drawn) or len(samples)
        self.about.setText(
            f"Find the kinds of tumour that these {count} patients share, as clusters of pixels "
            "with similar spectra. Then compare them by survival, or by another outcome."
            if count > 1
            else "Colour this tissue by its spectra, and find its subpopulations. To compare "
            "outcomes, open a file for each patient, or mark the patients under Settings."
        )

    def _start(self) -> None:
        settings = engine.MapSettings(
            rule=_RULES[self.rule.currentText()],
            second_run=self.second_run.isChecked(),
            seed=self.seed.value(),
        )
        self._workspace.cohort.make_map(settings, **self.tissue())
