"""The tutorial can be followed, and the window shows what it says."""

import re
from pathlib import Path

import pandas as pd
from planted import dice
from qtpy.QtWidgets import QAbstractButton, QLabel, QTabBar
from tutorial_steps import follow

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def words_on_display(window):
    words = set()
    for widget in window.dock.findChildren(QAbstractButton) + window.dock.findChildren(QLabel):
        if widget.isVisible():
            words.add(re.sub(r" (▾|\d+)$", "", widget.text()))  # "Export ▾", "Keep all 9"
    for bar in window.dock.findChildren(QTabBar):
        if bar.isVisible():
            words.update(map(bar.tabText, range(bar.count())))
    return words


def test_following_it_meets_every_control_in_bold(window, organ, tmp_path):
    seen = set()
    for _ in follow(window, tmp_path):
        seen |= words_on_display(window)
    named = set(re.findall(r"\*\*(.+?)\*\*", TUTORIAL))
    assert len(named) > 15 and named - seen == set()

    kept = {region.name: region.membership > 0.5 for region in window.workspace.regions}
    assert list(kept) == ["Tumour", "Inner medulla", "Islets"]
    assert all(dice(pixels, organ.truth == name.lower()) > 0.9 for name, pixels in kept.items())
    best = pd.read_csv(tmp_path / "markers.csv").groupby("region").first().loc["Tumour"]
    assert f"m/z {best['mz']:.2f}, with r = {best['r']:.2f}" in TUTORIAL
    assert "Inner medulla" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "kidney.ionscape").exists()
