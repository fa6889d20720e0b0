"""The manual's links lead somewhere, and its worked formulas give what it says."""

import re
from pathlib import Path

import pytest

from tests.books.builders import calculated, write_book

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        assert not anchor or anchor in anchors(path)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_worked_formulas_of_the_models(tmp_path):
    text = (ROOT / "docs" / "models.md").read_text(encoding="utf-8")
    names = dict(re.findall(r"^\| `(\w+)` \| `(=\{.*?)`", text, re.MULTILINE))
    examples = re.findall(r"`(=[^`]*)` \| ([\d.]+) \|$", text, re.MULTILINE)
    assert len(names) + len(examples) == text.count("`=")
    cells = {f"A{row}": f"~{formula}" for row, (formula, _) in enumerate(examples, 1)}
    values, failures = calculated(write_book(tmp_path / "book.xlsx", cells, names))
    assert not failures
    found = [(formula, f"{values[cell]:.4f}") for cell, (formula, _) in zip(cells, examples, strict=True)]
    assert found == examples
