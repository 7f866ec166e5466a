import math
import re
from dataclasses import asdict
from pathlib import Path

from processors.thresholds import Thresholds


def test_the_manual_gives_every_threshold_with_its_default():
    manual = (Path(__file__).parents[2] / "docs/alerts.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\w+)` \| (\d[\d,.e-]*|none) \| \w", manual, re.MULTILINE)
    given = {key: math.inf if v == "none" else float(v.replace(",", "")) for key, v in rows}
    assert given == asdict(Thresholds())
