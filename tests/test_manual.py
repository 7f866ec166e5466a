"""The manual's commands run as typed, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def shell(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    run = subprocess.run(
        ["bash", "-ec", script],
        cwd=folder,
        env=os.environ | {"PATH": path, "COLUMNS": "400"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert run.returncode == 0, run.stderr
    return " ".join(run.stdout.split())


def test_the_tutorial_prints_what_it_shows(tmp_path):
    printed, shown = "", 0
    for language, text in blocks(ROOT / "docs" / "tutorial.md"):
        if language == "sh":
            printed = shell(text, tmp_path)
        elif language == "text":
            for part in re.split(r"\n|…", text):
                assert " ".join(part.split()) in printed
            shown += 1

    assert shown == 5


@pytest.mark.service
def test_the_quick_start_of_a_fleet_finds_its_faults(tmp_path, broker, prefix, influx_url):
    """On the servers that are up already, under names of its own."""
    _, typed = blocks(ROOT / "docs" / "operations.md")[0]
    script = re.sub(r"^(make |\. ).*\n", "", typed, flags=re.M)
    script = script.replace("--broker 127.0.0.1:19092", f"--broker {broker} --prefix {prefix}")

    printed = shell(script.replace("http://127.0.0.1:18086/fleet", influx_url), tmp_path)

    assert printed.count("Earth fault, phase") == 3


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_index_of_equations_names_all_of_the_physics_and_nothing_that_is_gone():
    text = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    index = text.partition("## Where each equation is")[2].partition("\n## ")[0]
    named = {ROOT / "processors" / path for path in re.findall(r"`([\w/]+\.py)`", index)}

    assert [path for path in named if not path.exists()] == []
    assert set((ROOT / "processors" / "physics").glob("[a-z]*.py")) <= named
