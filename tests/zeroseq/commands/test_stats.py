import csv
import io
import json
from contextlib import closing

import pytest

from processors.results import Results
from streams.stores import open_store
from tests.dashboards.statistics.history import reclosing, strike
from tests.streams.stores.samples import NORTH
from zeroseq.cli import main

APRIL_S = 30 * 86_400


@pytest.fixture
def stats(tmp_path, capsys):
    """Runs the command on a store with three faults."""
    path = str(tmp_path / "store.db")
    events = [
        *reclosing(0, [0.4, 60]),
        strike(APRIL_S, feeder="=1+1", phase="A", self_extinguished=True, duration_s=0.16),
        strike(APRIL_S, substation="[bold]Ёлки", feeder=None, resistance_ohm=None),
    ]
    with closing(open_store(path)) as store:
        store.register([NORTH])
        store.write(Results(events=events))

    def run(*flags, code=0):
        assert main(["stats", "--store", path, *flags]) == code
        printed = capsys.readouterr()
        return printed.err if code else printed.out

    return run


def words(text):
    return [line.split() for line in text.splitlines()]


def test_the_table_gives_counts_shares_and_spreads(stats):
    lines = words(stats())
    assert ["Delayed", "reclosure", "1", "33.3", "%"] in lines
    assert ["Fault", "resistance", "(Ω)", "2", "610", "610", "610", "610"] in lines


def test_the_grouped_table_shows_names_as_they_are(stats):
    lines = words(stats("--by", "feeder"))
    assert ["[bold]Ёлки", "unknown", "1", "1", "0", "0", "0", "0", "0", "1", "–"] in lines
    assert ["north", "F2", "1", "1", "0", "0", "1", "0", "0", "0", "610"] in lines


def test_json_has_the_total_and_each_group(stats):
    found = json.loads(stats("--json", "--by", "month,earthing", "--by", "phase"))

    assert (found["schema"], found["total"]["faults"]) == (1, 3)
    assert [list(group["group"].values()) for group in found["groups"]] == [
        ["2026-03", "compensated", "B"],
        ["2026-04", "compensated", "A"],
        ["2026-04", "unknown", "B"],
    ]
    assert found["total"]["duration_s_by_resistance"]["100 Ω to 1 kΩ"]["mean"] == 0.16


@pytest.mark.parametrize(
    ("flags", "count"),
    [
        ("--since 2026-04", 2),
        ("--since 2026 --until 2026-04-01", 1),
        ("--until 2026-03-14T11:00:00+02:00", 0),
        ("--substation north", 2),
        ("--feeder F2", 1),
        ("--phase A", 1),
        ("--earthing compensated --phase B", 1),
    ],
)
def test_faults_can_be_selected(stats, flags, count):
    assert json.loads(stats("--json", *flags.split()))["total"]["faults"] == count


def test_csv_keeps_a_formula_as_text_and_an_unknown_empty(stats):
    untraced, formula, ordinary = csv.DictReader(io.StringIO(stats("--csv", "--by", "feeder")))
    assert (untraced["feeder"], untraced["resistance_ohm.median"]) == ("", "")
    assert formula["feeder"] == "'=1+1"
    assert (ordinary["feeder"], ordinary["clearing.delayed_reclosure"]) == ("F2", "1")


def test_a_csv_file_tells_excel_its_encoding(stats, tmp_path):
    stats("--csv", str(tmp_path / "out.csv"), "--by", "substation")
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbfsubstation,faults,")


def test_a_period_with_no_faults_is_said_in_every_form(stats):
    nothing = ("--since", "2030", "--by", "month,feeder")
    assert "No faults" in stats(*nothing)
    assert json.loads(stats(*nothing, "--json"))["groups"] == []
    assert len(stats(*nothing, "--csv").splitlines()) == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--substation nroth", "has no substation 'nroth'"),
        ("--since 2026 --until 2025", "must be earlier"),
        ("--json --csv", "cannot both be printed"),
    ],
)
def test_a_mistake_gets_one_line(stats, flags, message):
    (line,) = stats(*flags.split(), code=1).splitlines()
    assert message in line


@pytest.mark.parametrize("flags", ["--by fortnight", "--since 14.3.2026"])
def test_a_bad_value_is_named(stats, capsys, flags):
    with pytest.raises(SystemExit):
        stats(*flags.split())
    assert repr(flags.split()[1]) in capsys.readouterr().err
