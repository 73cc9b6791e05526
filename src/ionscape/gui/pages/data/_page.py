"""The Data page: what is open, and how it is scaled."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QLineEdit,
    QPlainTextEdit,
    QWidget,
)
from superqt import QElidingLabel

from ionscape import io
from ionscape.core import counted
from ionscape.prepare import NORMALISATIONS

from ...layers import Layers
from ...widgets import button, folded, label, length_box, row
from .._page import Page
from ._aligning import AligningPane
from ._preparing import PreparingPane
from ._staining import StainingPane


class DataPage(Page):
    title = "Data"

    def __init__(self, layers: Layers) -> None:
        super().__init__(layers)
        self.name = QElidingLabel()
        self.name.setTextFormat(Qt.TextFormat.PlainText)
        self.name.setStyleSheet("font-weight: bold;")
        self.pixels, self.ions = label(wrap=True), label(wrap=True)
        self.width_um = length_box("From one pixel to the next along x; sets the scale bar")
        self.height_um = length_box("From one pixel to the next along y")
        self.spacing_um = length_box("From one section to the next")
        self.normalisation = QComboBox()
        self.normalisation.setToolTip("Normalisation. Changing it means building the map again.")
        for method, divisor in NORMALISATIONS.items():
            self.normalisation.addItem(divisor, method)
        self.warnings = QPlainTextEdit()
        self.warnings.setReadOnly(True)
        self.build_button = button(
            "Explore the tissue", self._explore, "Map the pixels by their spectra (HSNE)", main=True
        )

        self._pane: QWidget | None = None
        self.preparing, self.aligning = PreparingPane(layers), AligningPane(layers)
        self.staining = StainingPane(
            layers, lambda: self.ask_for_files("A picture", io.PICTURE_SUFFIXES)
        )
        for pane in (self.preparing, self.aligning, self.staining):
            pane.finished.connect(lambda: self._show_pane(None))
        self.prepare_button = button(
            "Remove slide, pick peaks…", lambda: self._show_pane(self.preparing), "Preprocessing"
        )
        self.histology_button = button(
            "Histology…", self._show_staining, "Lay the H&E on the tissue"
        )
        self.align_button = button(
            "Align sections…",
            lambda: self._show_pane(self.aligning),
            "Registration and batch effects",
        )
        self.save_button = button("Save data…", self._save, "As imzML, .npz, CSV, AnnData or Zarr")
        self.save_normalised = QCheckBox("as divided above")
        self.save_normalised.setToolTip("Save the normalised intensities, not the measured ones")
        self.steps = label(wrap=True)

        self._form = QFormLayout()
        self._form.setVerticalSpacing(5)
        self._form.addRow("Name", self.name)
        self._form.addRow("Pixels", self.pixels)
        self._form.addRow("Ions", self.ions)
        self._form.addRow("Pixel width", self.width_um)
        self._form.addRow("Pixel height", self.height_um)
        self._form.addRow("Section spacing", self.spacing_um)
        self._form.addRow("Divide spectra by", self.normalisation)
        self._form.addRow("Done so far", self.steps)
        self.column.setSpacing(7)
        self.column.addLayout(row(self.open_button(), *self.sample_buttons()))
        self.column.addLayout(self._form)
        self.column.addWidget(self.build_button)
        self.column.addLayout(row(self.prepare_button, self.histology_button, self.align_button))
        self.column.addWidget(label("Notes on these data"))
        self.column.addWidget(self.warnings, 1)
        self.column.addWidget(self._make_cluster_settings())
        self.column.addLayout(row(None, self.save_button, self.save_normalised))

        for box in self._size_boxes:
            box.valueChanged.connect(self._set_pixel_size)
        self.normalisation.activated.connect(self._set_normalisation)
        self.workspace.data_changed.connect(self._describe)
        self.workspace.placement_changed.connect(self._describe)
        self.workspace.page_wanted.connect(self._on_page_wanted)
        self.workspace.histology.wanted.connect(self._show_staining)
        self.workspace.jobs.changed.connect(self._show_normalisation)
        self._describe()

    def _make_cluster_settings(self) -> QWidget:
        jobs = self.workspace.jobs
        self.scheduler, self.shared_folder = (
            QLineEdit(jobs.scheduler),
            QLineEdit(jobs.shared_folder),
        )
        self.scheduler.setPlaceholderText("A Dask scheduler, as tcp://HOST:PORT; empty for none")
        self.scheduler.setToolTip("Its workers do the long work. Use a network that you trust.")
        self.shared_folder.setPlaceholderText("A folder that its workers can see too")
        self.shared_folder.setToolTip("Needed to compare methods and to validate a cohort")
        settings = folded("Other computers")
        for field in (self.scheduler, self.shared_folder):
            field.textChanged.connect(self._set_cluster)
            settings.addWidget(field)
        return settings

    def _set_cluster(self) -> None:
        jobs = self.workspace.jobs
        jobs.scheduler = self.scheduler.text().strip()
        jobs.shared_folder = self.shared_folder.text().strip()

    def waiting_pane(self) -> QWidget | None:
        return self._pane

    def _show_pane(self, pane: QWidget | None) -> None:
        self._pane = pane
        self.choose_pane()

    def _show_staining(self) -> None:
        self.workspace.page_wanted.emit(self.title)
        self.layers.histology.show_alone()
        self._show_pane(self.staining)

    def _on_page_wanted(self, title: str) -> None:
        if title == self.title:  # new data have come
            self._show_pane(None)

    def _save(self) -> None:
        dataset = self.workspace.dataset if self.save_normalised.isChecked() else self.workspace.raw
        assert dataset is not None
        self.export(
            "data",
            io.WRITTEN_SUFFIXES,
            lambda path, progress: io.write(dataset, path, progress=progress),
        )

    @property
    def _size_boxes(self) -> tuple[QDoubleSpinBox, ...]:
        return self.spacing_um, self.height_um, self.width_um

    def _describe(self) -> None:
        dataset = self.workspace.dataset
        if dataset is None:
            return
        depth, height, width = dataset.shape
        sections = f", {depth} sections" if depth > 1 else ""
        if dataset.samples is not None:
            sections += f", {counted(len(set(dataset.samples.tolist())), 'sample')}"
        steps = self.workspace.raw.steps if self.workspace.raw else ()
        self.steps.setText(", ".join(step.name for step in steps))
        self._form.setRowVisible(self.steps, bool(steps))
        self.name.setText(dataset.name)
        self.pixels.setText(f"{dataset.n_pixels:,} on a grid of {width} × {height}{sections}")
        self.ions.setText(
            f"{dataset.n_features:,}, m/z {dataset.mz[0]:.2f} to {dataset.mz[-1]:.2f}"
        )
        self.warnings.setPlainText("\n\n".join(dataset.warnings) or "Nothing unusual was found.")
        self._form.setRowVisible(self.spacing_um, depth > 1)
        self.align_button.setVisible(depth > 1)
        for box, size in zip(self._size_boxes, dataset.pixel_size_um, strict=True):
            box.blockSignals(True)
            box.setValue(size or 0)
            box.blockSignals(False)
        self._show_normalisation()

    def _show_normalisation(self) -> None:
        offered = self.normalisation.findData("rates")
        if "rates" in self.workspace.results and offered < 0:
            self.normalisation.addItem("the scale field (recovered rates)", "rates")
        elif "rates" not in self.workspace.results:
            self.normalisation.removeItem(offered)
        if not self.workspace.jobs.is_running("normalise"):
            self.normalisation.setCurrentIndex(
                self.normalisation.findData(self.workspace.normalisation)
            )

    def _set_normalisation(self) -> None:
        self.workspace.set_normalisation(self.normalisation.currentData())
        self._show_normalisation()

    def _set_pixel_size(self) -> None:
        z, y, x = (box.value() or None for box in self._size_boxes)
        before = self.workspace.dataset.pixel_size_um if self.workspace.dataset else (None,) * 3
        if before[1] == before[2] and self.sender() is self.width_um:  # square until told otherwise
            y = x
        self.workspace.set_pixel_size((z, y, x))

    def _explore(self) -> None:
        self.workspace.page_wanted.emit("Explore")
        if self.workspace.exploration.map is None and not self.workspace.jobs.is_running("map"):
            self.workspace.exploration.build()
