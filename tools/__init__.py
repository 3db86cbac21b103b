"""What this project adds to nbdev's commands, and the commands for the evidence. None of it is in the package."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def notebook_paths() -> list[Path]:
    """Every source notebook, in a fixed order."""
    return sorted(path for path in (ROOT / "nbs").rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)
