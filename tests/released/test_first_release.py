"""Programs and stores of the first release keep working. Never make these samples anew.

Everything in `7ba91ca/` was written by that commit, from its own simulator. Its InfluxDB rows,
processor state and worker checkpoint are frozen beside the tests of the code that reads them.
"""

import gzip
import json
from pathlib import Path

import msgspec
import pytest

import zeroseq
from processors.blocks import Channel, EndOfRecording, ResetBaseline, Role, StreamTrouble
from streams.kafka.wire import Quiet, decode
from tests.released.surface import surface
from zeroseq.cli import main

FROZEN = Path(__file__).parent / "7ba91ca"
START_US = 1_773_478_800_000_000


def frozen(name):
    return json.loads((FROZEN / f"{name}.json").read_text(encoding="utf-8"))


def leaves(tree, path=()):
    if isinstance(tree, dict | list | tuple):
        for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(branch, (*path, key))
    else:
        yield path, tree


def shape(tree):
    """Every field that holds a value, with its JSON type. Findings' scores are keyed by feeder."""
    return {
        (
            tuple(key for key in path if isinstance(key, str)),
            type(value) in (int, float) or type(value),
        )
        for path, value in leaves(tree)
        if value is not None and "scores" not in path
    }


def fields(tree):
    return {
        tuple(key for key in path if isinstance(key, str))
        for path, _ in leaves(tree)
        if "scores" not in path
    }


@pytest.fixture
def printed(capsys, monkeypatch):
    monkeypatch.chdir(FROZEN)

    def run(*words):
        main([*words, "--json"])
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def store(tmp_path):
    path = tmp_path / "store.db"
    path.write_bytes(gzip.decompress((FROZEN / "store.db.gz").read_bytes()))
    return str(path)


def test_every_flag_route_metric_column_and_public_name_is_still_there():
    released = set((FROZEN / "surface.txt").read_text().splitlines())

    assert len(released) > 700
    assert released - surface() == set()


def test_nothing_new_has_to_be_given():
    released = set((FROZEN / "surface.txt").read_text().splitlines())
    owners = {line.partition("(")[0] for line in released if line.endswith(")")}
    now = surface()
    added = {line for line in now - released if line.endswith(")")}

    needed = {line for line in added if f"{line} is optional" not in now}
    assert {line for line in needed if line.partition("(")[0] in owners} == set()


@pytest.mark.parametrize(
    "words", [("analyze", "fault.cfg", "missing.cfg"), ("inspect", "fault.cfg")]
)
def test_json_keeps_every_field_and_its_type(printed, words):
    released, now = frozen(words[0]), printed(*words)

    assert fields(released) - fields(now) == set()
    assert shape(released) - shape(now) == set()


@pytest.mark.parametrize("words", [("events",), ("stats", "--by", "substation,feeder")])
def test_a_store_gives_every_value_that_it_gave(printed, store, words):
    released, now = dict(leaves(frozen(words[0]))), dict(leaves(printed(*words, "--store", store)))

    assert {path: now.get(path, "missing") for path in released} == pytest.approx(released)


def test_a_site_file_means_what_it_meant():
    site = msgspec.to_builtins(zeroseq.load_site(FROZEN / "site.toml"))

    assert dict(leaves(frozen("site"))).items() <= dict(leaves(site)).items()


def test_every_kind_of_message_still_reads():
    lines = (FROZEN / "messages.hex").read_text().split()
    first, *others = (decode(bytes.fromhex(line)) for line in lines)
    samples, (phasors, *orders) = first.item, (message.item for message in others)

    assert (first.id, first.recorded, samples.start_us, samples.rate_hz) == (
        7,
        True,
        START_US,
        6400,
    )
    assert samples.channels == phasors.channels
    assert samples.channels == (Channel(Role.UA), Channel(Role.IR, "F1", "pole 40"))
    assert (samples.values.tolist(), phasors.values.tolist()) == ([[1.5, -2]], [[1 + 2j, 3j]])
    assert phasors.times_us.tolist() == [START_US]
    assert orders == [
        EndOfRecording(),
        ResetBaseline("F1"),
        StreamTrouble(START_US, "silent", "F1"),
        Quiet(12, silent=True),
    ]
