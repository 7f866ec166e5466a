"""Files that a reader or a crash must never meet half written."""

import os
from pathlib import Path


def replace_file(path: Path, content: bytes) -> None:
    """What was there stays until all of `content` is on the disk."""
    draft = path.with_name(f"{path.name}.part")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
