"""Build the site from the notebooks' stored outputs, with Quarto if it is on the PATH and otherwise with smalldocs."""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import nbformat

from tools.export import ROOT, notebook_paths
from tools.reference import api_page, command_line_page

NOTEBOOKS = ROOT / "nbs"
HEADING = re.compile(r"\s*# (?P<title>.+)\s*(?P<description>(?:^> .*\n?)*)", re.MULTILINE)
DIRECTIVE = re.compile(r"^#\| *(default_exp|export|test)\b.*\n?", re.MULTILINE)
KATEX_TAG = re.compile(r"<link [^>]*/katex@[^>]*>|<script [^>]*/katex@[^>]*></script>")
MATHJAX_SETTINGS = "<script>MathJax = {options: {enableMenu: false}, svg: {fontCache: 'global'}};</script>"


def _front_matter(**fields: str) -> str:
    return "".join(["---\n", *(f"{key}: {json.dumps(value)}\n" for key, value in fields.items() if value), "---\n"])


def _as_page(path: Path) -> nbformat.NotebookNode:
    """A notebook as the site shows it: its heading as front matter, no nbdev directives, and its tests folded."""
    notebook = nbformat.read(path, as_version=4)
    first = notebook.cells[0]
    heading = HEADING.match(first.source)
    if not heading:
        sys.exit(f"{path.relative_to(ROOT)} must open with a Markdown cell that starts '# Title'.")
    first.source = first.source[heading.end() :]
    for cell in notebook.cells:
        if cell.cell_type == "code":
            is_test = "test" in DIRECTIVE.findall(cell.source)
            cell.source = DIRECTIVE.sub("", cell.source).strip()
            if is_test:
                count = len(re.findall(r"^def test_", cell.source, re.MULTILINE))
                summary = f"{count} test{'s' * (count > 1)}" if count else "Helpers for the tests"
                cell.source = f'#| code-fold: true\n#| code-summary: "{summary}"\n{cell.source}'
    description = " ".join(line.removeprefix("> ") for line in heading["description"].splitlines())
    front = nbformat.v4.new_raw_cell(_front_matter(title=heading["title"], description=description))
    notebook.cells = [front, *(cell for cell in notebook.cells if cell.source.strip())]
    return notebook


def stage(folder: Path) -> None:
    """Write a Quarto project into `folder`: the pages, the files beside them, and the reference."""
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(NOTEBOOKS, folder, ignore=shutil.ignore_patterns(".*", "*.ipynb", "__pycache__", "out"))
    shutil.copy(ROOT / "_quarto.yml", folder)
    for path in notebook_paths():
        nbformat.write(_as_page(path), folder / path.relative_to(NOTEBOOKS))
    (folder / "reference").mkdir()
    for name, title, body in (
        ("api", "Python API", api_page()),
        ("command_line", "Command line", command_line_page()),
    ):
        (folder / "reference" / f"{name}.qmd").write_text(f"{_front_matter(title=title)}\n{body}", encoding="utf-8")


def _bundle_mathjax(site: Path) -> None:
    """smalldocs fetches KaTeX from the web. Give its pages a copy of MathJax instead, which reads the same markup."""
    (site / "mathjax").mkdir()
    for name in ("es5/tex-svg-full.js", "LICENSE"):
        (site / "mathjax" / Path(name).name).write_bytes((files("mathjax") / "static/mathjax" / name).read_bytes())
    for page in site.rglob("*.html"):
        text, has_maths = KATEX_TAG.subn("", page.read_text(encoding="utf-8"))
        if has_maths:
            script = Path(os.path.relpath(site / "mathjax/tex-svg-full.js", page.parent)).as_posix()
            tags = f'{MATHJAX_SETTINGS}<script src="{script}" defer></script>'
            page.write_text(text.replace("</head>", f"{tags}</head>", 1), encoding="utf-8")


def build(staging: Path, site: Path) -> str:
    """Render the site into `site` by way of `staging`, replacing both. Returns the renderer's name."""
    stage(staging)
    if quarto := shutil.which("quarto"):
        subprocess.run([quarto, "render", "--no-execute"], cwd=staging, check=True)
    else:
        smalldocs = Path(sys.executable).with_name("smalldocs")
        subprocess.run([smalldocs, "render", "--quiet", staging], check=True)
        _bundle_mathjax(staging / "_site")
    shutil.rmtree(site, ignore_errors=True)
    shutil.move(staging / "_site", site)
    return "Quarto" if quarto else "smalldocs"


def main() -> None:
    """Write the site to _docs/."""
    argparse.ArgumentParser(description=__doc__).parse_args()
    renderer = build(ROOT / "_proc", ROOT / "_docs")
    print(f"{renderer} wrote the site. Read it with: python3 -m http.server --bind 127.0.0.1 --directory _docs")


if __name__ == "__main__":
    main()
