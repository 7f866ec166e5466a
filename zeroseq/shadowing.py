"""Our folders have plain names, so a user's own `streams.py` can be found before ours."""

from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("processors", "streams", "dashboards")


def shadowed() -> str | None:
    """In one line, which of a user's modules hides one of our packages; None if none does."""
    home = Path(__file__).resolve().parents[1]
    for name in _PACKAGES:
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent != home / name:
            found = Path(spec.origin)
            theirs = found.parent if spec.submodule_search_locations else found
            return f"{theirs} hides zeroseq's own {name!r}: rename it, or run from another folder"
    return None
