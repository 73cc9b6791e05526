"""Small parts that every page uses."""

from collections.abc import Callable, Iterable
from pathlib import Path

from qtpy.QtCore import QPoint, Qt
from qtpy.QtGui import QColor, QIcon, QKeySequence, QPainter, QPixmap, QPolygon, QShortcut
from qtpy.QtWidgets import (
    QDoubleSpinBox,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QWidget,
)
from superqt import QCollapsible

_MAIN_BUTTON = """
QPushButton { background: #0072b2; color: white; font-weight: bold; padding: 6px 14px; }
QPushButton:hover { background: #0a85cc; }
QPushButton:disabled { background: rgba(0, 114, 178, 50); color: rgba(128, 128, 128, 200); }
"""


def label(text: str = "", *, wrap: bool = False, small: bool = False) -> QLabel:
    """A label that never reads its text as HTML."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(wrap)
    if small:
        made.setStyleSheet("font-size: 8pt;")
    return made


def with_keys(tip: str, keys: str) -> str:
    """A tooltip that names its shortcut as this system writes it."""
    return f"{tip} ({QKeySequence(keys).toString(QKeySequence.SequenceFormat.NativeText)})"


def shortcut(keys: str, owner: QWidget, action: Callable[[], object]) -> QShortcut:
    """Works anywhere in the window, while `owner` is on display and enabled."""
    made = QShortcut(QKeySequence(keys), owner)
    for signal in (made.activated, made.activatedAmbiguously):  # a page may be open twice
        signal.connect(lambda: action())
    return made


def button(
    text: str, action: Callable[[], object], tip: str = "", *, main: bool = False, keys: str = ""
) -> QPushButton:
    """A button; the `main` one of a page stands out."""
    made = QPushButton(text)
    made.setToolTip(with_keys(tip, keys) if keys else tip)
    if keys:
        shortcut(keys, made, action)
    made.setStyleSheet(_MAIN_BUTTON if main else "QPushButton { padding: 6px 8px; }")
    made.clicked.connect(lambda: action())
    return made


def menu_button(
    text: str,
    entries: Callable[[], Iterable[tuple[str, Callable[[], object]]]],
    tip: str = "",
    *,
    main: bool = False,
) -> QPushButton:
    """A button that opens a menu. `entries` gives its texts and actions each time."""
    made = button(f"{text} ▾", lambda: show(), tip, main=main)

    def show() -> None:
        menu = QMenu(made)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for words, action in entries():
            entry = menu.addAction(" ".join(words.replace("&", "&&").split()))  # & marks a key
            entry.triggered.connect(lambda _=False, action=action: action())
        menu.popup(made.mapToGlobal(made.rect().bottomLeft()))

    return made


def length_box(tip: str) -> QDoubleSpinBox:
    """A length in micrometres, where 0 is unknown."""
    box = QDoubleSpinBox()
    box.setRange(0, 100_000)
    box.setDecimals(2)
    box.setSuffix(" µm")
    box.setSpecialValueText("unknown")
    box.setKeyboardTracking(False)
    box.setToolTip(tip)
    return box


def row(*parts: QWidget | str | None) -> QHBoxLayout:
    """Widgets side by side. Text becomes a label, and None a stretch."""
    layout = QHBoxLayout()
    layout.setSpacing(4)
    for part in parts:
        if part is None:
            layout.addStretch()
        else:
            layout.addWidget(label(part) if isinstance(part, str) else part)
    return layout


def folded(title: str) -> QCollapsible:
    """Settings that open at a click. superqt's own arrows are black in the dark theme."""
    icons = []
    for corners in (((1, 3), (13, 3), (7, 12)), ((3, 1), (3, 13), (12, 7))):
        pixmap = QPixmap(14, 14)
        pixmap.fill(Qt.GlobalColor.transparent)
        painter = QPainter(pixmap)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor("#8c939c"))
        painter.drawPolygon(QPolygon([QPoint(*corner) for corner in corners]))
        painter.end()
        icons.append(QIcon(pixmap))
    return QCollapsible(title, expandedIcon=icons[0], collapsedIcon=icons[1])


def swatch(colour: str) -> QIcon:
    pixmap = QPixmap(14, 14)
    pixmap.fill(QColor(colour))
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)  # or Qt tints it
    return icon


def ask_where_to_save(
    parent: QWidget | None, title: str, suggestion: Path, suffixes: tuple[str, ...]
) -> Path | None:
    """Ask for a file name, and give it one of `suffixes` if it has none of them."""
    kinds = {f"{suffix[1:]} (*{suffix})": suffix for suffix in suffixes}
    chosen, kind = QFileDialog.getSaveFileName(parent, title, str(suggestion), ";;".join(kinds))
    if not chosen:
        return None
    wanted = kinds.get(kind, suffixes[0])
    if wanted != suffixes[0]:  # not every dialog changes the suggested ending with the kind
        chosen = chosen.removesuffix(suffixes[0])
    if chosen.lower().endswith(tuple(suffix.lower() for suffix in suffixes)):
        return Path(chosen)
    completed = Path(chosen + wanted)
    # The dialog has not asked about overwriting under the completed name.
    return (
        ask_where_to_save(parent, title, completed, suffixes) if completed.exists() else completed
    )
