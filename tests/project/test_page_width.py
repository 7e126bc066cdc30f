"""The manual's code fits the page without scrolling sideways."""

import re

import pytest

from support import ROOT
from support.pages import PAGES

# The site shows 80 columns in a window of 1,024 pixels, and 115 in one of 1,280.
CODE_COLUMNS, OUTPUT_COLUMNS = 80, 115


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_code_fits_the_page(page):
    blocks = re.findall(r"^ *```(\w*)\n(.*?)^ *```", page.read_text(encoding="utf-8"), re.M | re.S)
    for language, code in blocks:
        # A page can break its commands, but not the lines that they print.
        limit = OUTPUT_COLUMNS if language == "text" and page.parent != ROOT else CODE_COLUMNS
        assert not [line for line in code.splitlines() if len(line) > limit]
