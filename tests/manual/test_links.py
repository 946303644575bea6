"""The pages, headings and source files that the manual refers to exist."""

import re

import pytest
from helpers.paths import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    """The anchor of each heading, as GitHub derives it."""
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@every_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text("utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            assert anchor in anchors(target), link


@every_page
def test_named_source_files_exist(page):
    named = re.findall(
        r"\b(?:fpsim|tests|benchmarks|examples)/[a-z_][\w/-]*(?:\.\w+)?", page.read_text("utf-8")
    )
    assert [path for path in named if not (ROOT / path).exists()] == []
