import re
from dataclasses import asdict
from pathlib import Path

from processors.thresholds import Thresholds


def test_the_manual_gives_every_threshold_with_its_default():
    manual = (Path(__file__).parents[2] / "docs/alerts.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\w+)` \| (\d[\d,.e-]*) \| \w", manual, re.MULTILINE)
    assert {key: float(value.replace(",", "")) for key, value in rows} == asdict(Thresholds())
