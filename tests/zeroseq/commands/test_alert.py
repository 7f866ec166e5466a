"""`alert` and `silence`, and what `events` and `stats` then say."""

import csv
import gzip
import io
import json
from contextlib import closing
from datetime import timedelta

import pytest

from processors.alerts import Rule
from processors.results import Results
from streams.stores import open_store
from tests.released.test_first_release import FROZEN
from tests.streams.stores.samples import NORTH, alert
from zeroseq import api
from zeroseq.cli import main

LEAK, FORMULA = alert(), alert(substation="=1+1")
NOTE = "[bold]<script> tree at pole 40"


@pytest.fixture
def path(tmp_path):
    with closing(open_store(str(tmp_path / "store.db"))) as store:
        store.register([NORTH])
        store.write(Results(alerts=[LEAK, FORMULA]))
    return tmp_path / "store.db"


@pytest.fixture
def run(path, capsys):
    def run(words, *more, code=0):
        assert main([*words.split(), *more, "--store", str(path)]) == code
        printed = capsys.readouterr()
        if code:
            return printed.err
        return json.loads(printed.out) if "--json" in words else printed.out

    return run


def test_an_alert_is_found_acknowledged_closed_and_counted(run):
    assert LEAK.id in run("alert list --substation north")
    assert "Acknowledged by control." in run(f"alert ack {LEAK.id} --by control")
    run(f"alert close {LEAK.id} --outcome repaired --by patrol --note", NOTE)

    (listed,) = run("events --json --substation north")["alerts"]
    assert (listed["acknowledged_by"], listed["outcome"]) == ("control", "repaired")
    assert (listed["closed_note"], listed["closed"][-1]) == (NOTE, "Z")
    assert "[bold]<script>" in run("events")
    assert [active["id"] for active in run("alert list --json")["alerts"]] == [FORMULA.id]

    assert run("stats --json")["outcomes"]["by_substation"]["north"]["confirmed_percent"] == 100
    assert run("stats --json --phase A")["outcomes"]["total"]["alerts"] == 0
    assert "north 1 1 100.0 % 0 –" in " ".join(run("stats").split())
    formula, north = csv.DictReader(io.StringIO(run("stats --outcomes --csv")))
    assert (formula["substation"], formula["confirmed_percent"]) == ("'=1+1", "")
    assert (north["rule"], north["repaired"]) == ("incipient_fault", "1")


def test_a_silence_is_begun_listed_and_ended(run, path):
    said = run("silence --substation north --feeder F2 --for 4h --note", NOTE)
    assert "all but sustained_fault, broken_conductor" in said
    (silence,) = api.silences(path)
    assert silence.until_us - silence.start_us == 4 * 3600e6
    assert "[bold]<script>" in run("silence --list")
    assert run("silence --list --json --feeder F1") == {"silences": []}

    assert run(f"silence --end {silence.id} --by control --json")["ended_by"] == "control"
    assert run("silence --list") == "No silences.\n"
    assert run("silence --substation north --for 1h --rule all --json")["rules"] == list(Rule)


@pytest.mark.parametrize("duration", ["90m", 5400, timedelta(hours=1.5)])
def test_python_takes_a_duration_in_any_form(path, duration):
    silence = api.silence(path, "north", duration, rules=Rule.STREAM_QUALITY)
    assert (silence.until_us - silence.start_us, silence.rules) == (5400e6, ("stream_quality",))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("alert ack 7", "there is no alert '7'"),
        ("silence --for 4h", "needs --substation"),
        ("silence --for 4h --substation north --feeder f2", "did you mean 'F2'"),
        ("silence --for 999d --substation north", "90 days"),
        ("stats --outcomes --by month", "always by rule and substation"),
    ],
)
def test_a_mistake_gets_one_line(run, words, message):
    (line,) = run(words, code=1).splitlines()
    assert message in line


def test_the_alerts_of_the_first_release_are_unacknowledged_and_can_be_closed(path):
    path.write_bytes(gzip.decompress((FROZEN / "store.db.gz").read_bytes()))
    first, *_ = alerts = api.alerts(path)
    assert {(stored.acknowledged_by, stored.outcome) for stored in alerts} == {(None, None)}

    api.close_alert(path, first.id, "nothing_found")
    assert api.outcomes(path).overall.confirmed_percent == 0
