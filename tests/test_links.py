"""Every link, anchor and picture of the README and the manual leads somewhere."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them: a repeated heading gets -1, -2 and so on."""
    found, parsed = Counter(), blocks(page)
    for opening, heading in pairwise(parsed):
        if opening.type == "heading_open":
            text = "".join(part.content for part in heading.children).lower()
            found[re.sub(r"[^\w\- ]", "", text).replace(" ", "-")] += 1
    return {f"{name}-{n}" if n else name for name, count in found.items() for n in range(count)}


def targets(page):
    """The file and the anchor of each link and picture that stays in the project."""
    for block in blocks(page):
        for part in block.children or ():
            address = part.attrs.get("href", part.attrs.get("src"))
            if address is not None and not (url := urlsplit(address)).scheme:
                file = (page.parent / unquote(url.path)).resolve() if url.path else page
                yield file, unquote(url.fragment)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in targets(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) - {file for file, _ in targets(PAGES[0])} == set()


def test_every_picture_is_shown_and_small():
    pictures = set((ROOT / "docs" / "images").iterdir())
    assert pictures - {file for page in PAGES for file, _ in targets(page)} == set()
    assert [picture.name for picture in pictures if picture.stat().st_size > 200_000] == []
