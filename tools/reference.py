"""The site's reference pages, written from the docstrings and the command line's own help."""

import inspect
import os
import re
import subprocess
import sys
from functools import cached_property
from typing import Any

import ncpng_nb
from tools import ROOT, notebook_paths

ITEM = re.compile(r"^(?P<name>\w+(?:, \w+)*)(?: : (?P<rest>.*))?$(?P<below>\n {4})?", re.MULTILINE)


def _call(name: str, thing: Any) -> str:
    """A signature without its annotations, one argument a line if it is long."""
    signature = inspect.signature(thing)
    parameters = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
    inside = str(signature.replace(parameters=parameters, return_annotation=signature.empty))[1:-1]
    if len(name + inside) > 70:
        inside = "\n    " + re.sub(r", (?![^(]*\))", ",\n    ", inside) + ",\n"
    return f"```python\n{name}({inside})\n```"


def _list_item(item: re.Match[str]) -> str:
    """What follows the colon is a type if a description comes below it, and otherwise the description."""
    if not item["below"]:
        return f"- `{item['name']}`: {item['rest'] or ''}"
    return f"- `{item['name']}` ({item['rest']}): " if item["rest"] else f"- `{item['name']}`: "


def _as_markdown(docstring: str) -> str:
    """Turn numpydoc sections into bold headings and lists. Everything else is Markdown already."""
    opening, *sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.MULTILINE)
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        if heading in ("Parameters", "Attributes", "Returns", "Raises"):
            body = ITEM.sub(_list_item, body)
        opening += f"\n**{heading}**\n\n{body}"
    return re.sub(r"(^>>> .*\n?(?:\S.*\n?)*)", r"```python\n\1\n```\n", opening, flags=re.MULTILINE)


def _members(cls: type) -> dict[str, Any]:
    """The public methods and properties that this package, and not a library's base class, defines."""
    ours = [base for base in reversed(cls.__mro__) if base.__module__.startswith("ncpng_nb")]
    found = {name: member for base in ours for name, member in vars(base).items() if not name.startswith("_")}
    return {
        name: member
        for name, member in found.items()
        if isinstance(member, property | cached_property)
        or (inspect.isfunction(member) and member.__module__.startswith("ncpng_nb"))
    }


def _entry(name: str, thing: Any, level: int) -> list[str]:
    short = name.rpartition(".")[2]
    lines = [f"{'#' * level} `{short}` {{#{name.lower().replace('.', '-')}}}"]
    is_error = isinstance(thing, type) and issubclass(thing, Exception)
    made_for_the_user = name == "Posterior"
    if callable(thing) and not is_error and not made_for_the_user:
        lines.append(_call(name, thing))
    return [*lines, _as_markdown(inspect.getdoc(thing) or "")]


def _notebook_of(thing: Any) -> str:
    module = thing.__module__.removeprefix("ncpng_nb.")
    declares = re.compile(rf"#\| *default_exp {re.escape(module)}(?![\w.])")
    path = next(path for path in notebook_paths() if declares.search(path.read_text(encoding="utf-8")))
    return path.relative_to(ROOT / "nbs").as_posix()


def api_page() -> str:
    """Markdown for every name in `ncpng_nb.__all__`."""
    blocks = ["Import each of these from `ncpng_nb`. Everything else in the package is internal and may change."]
    for name in ncpng_nb.__all__:
        thing = getattr(ncpng_nb, name)
        blocks += [*_entry(name, thing, 2), f"[Source notebook](../{_notebook_of(thing)})"]
        for member_name, member in (_members(thing) if isinstance(thing, type) else {}).items():
            blocks += _entry(f"{name}.{member_name}", member, 3)
    return "\n\n".join(blocks) + "\n"


PRINT_HELP = """
from ncpng_nb.cli.commands import app, main

for words in [[], *([name] for name in app if not name.startswith("-"))]:
    print("\\f" + " ".join(["ncpng", *words]), flush=True)
    assert main([*words, "--help"]) == 0
"""


def command_line_page() -> str:
    """Markdown for `ncpng --help` and the help of each command. One process prints them all, as to a plain terminal."""
    environment = os.environ | {"COLUMNS": "88", "NO_COLOR": "1", "TERM": "dumb", "PYTHONUTF8": "1"}
    printed = subprocess.check_output([sys.executable, "-c", PRINT_HELP], env=environment, cwd=ROOT, encoding="utf-8")
    sections = []
    for section in printed.split("\f")[1:]:
        command, _, text = section.partition("\n")
        text = "\n".join(line.rstrip() for line in text.strip().splitlines())
        sections.append(f"## `{command}`\n\n```text\n{text}\n```\n")
    return "\n".join(sections)
