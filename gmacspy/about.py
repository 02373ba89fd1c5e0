"""The release number, and where the files that ship beside the code are."""

from pathlib import Path

__version__ = "0.1.0"


def shipped(*parts: str) -> Path:
    """A path under `grammars/` or `cases/`: from the checkout if this is one, else the wheel's."""
    package = Path(__file__).resolve().parent
    bundled = package / "shipped"
    return (bundled if bundled.is_dir() else package.parent).joinpath(*parts)
