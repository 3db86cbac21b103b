"""How `nbdev-docs` turns a notebook into a page."""

import re
from typing import Any

from nbdev.frontmatter import FrontmatterProc
from nbdev.process import Processor

NBDEV_DIRECTIVE = re.compile(r"^#\| (default_exp|export|test|evidence):.*\n?", re.MULTILINE)
TITLE = re.compile(r"\A# .*\n+> .*\n*")


class KeepOpening(FrontmatterProc):
    """Make the title and the line below it the page's heading. nbdev would drop the rest of that cell."""

    def cell(self, cell: Any) -> None:
        """nbdev calls this for each cell."""
        source = cell.source
        super().cell(cell)
        if cell.cell_type == "markdown" and cell.source is None:
            cell.source = TITLE.sub("", source)


class AsChapter(Processor):
    """Fold a notebook's tests, and drop nbdev's directives."""

    def cell(self, cell: Any) -> None:
        """nbdev calls this for each cell, after its own processors."""
        if cell.cell_type == "code":
            cell.source = NBDEV_DIRECTIVE.sub("", cell.source)
        if cell.cell_type == "raw":
            # smalldocs cannot rename a page, so both renderers keep the notebook's name.
            cell.source = re.sub(r"^output-file: .*\n", "", cell.source, flags=re.MULTILINE)
        elif not cell.source.strip():
            del cell["source"]
        elif cell.cell_type == "code" and "test" in cell.directives_:
            count = len(re.findall(r"^def test_", cell.source, re.MULTILINE))
            summary = f"{count} test{'s' * (count > 1)}" if count else "Helpers for the tests"
            cell.source = f'#| code-fold: true\n#| code-summary: "{summary}"\n{cell.source}'
