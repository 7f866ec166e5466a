"""`analyze` and `events`, from the command line and from Python."""

import json
import re
import subprocess
import sys
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import zeroseq
from streams.files.comtrade.writer import write_comtrade
from streams.simulator import EarthFault, Recording, random_network
from streams.site_file import site_toml
from tests.processors.runs import only, three_phase
from zeroseq.cli import main

NETWORK = random_network(3, earthing="isolated", feeders=3, nominal_hz=50, id="north")
FAULT = EarthFault(start_s=0.205, feeder="F2", phase="B", resistance_ohm=600, duration_s=0.15)
RECORDING = Recording(NETWORK, [FAULT], duration_s=1.2, rate_hz=4000)


@pytest.fixture
def fault(tmp_path):
    write_comtrade(tmp_path / "fault.cfg", RECORDING.block(), "north")
    return tmp_path / "fault.cfg"


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.toml").write_text(site_toml([NETWORK.nameplate]))
    return tmp_path / "site.toml"


@pytest.fixture
def command(capsys):
    def run(*words):
        return main([str(word) for word in words]), *capsys.readouterr()

    return run


def write_csv(path, block):
    table = np.column_stack([np.arange(len(block.values)) / block.rate_hz, block.values])
    np.savetxt(path, table, "%.9g", ",", header="time,UL1,UL2,UL3", comments="")
    return path


def test_the_table_reads_as_a_diagnosis_with_no_configuration(command, fault):
    code, out, err = command("analyze", fault)
    text = " ".join(out.split())

    assert (code, err) == (0, "")
    assert text.startswith("INCIPIENT")
    ohms = re.search(r"Earth fault, phase B, feeder F2, (\d+) Ω", text)[1]
    assert int(ohms) == pytest.approx(600, rel=0.1)
    assert "went out by itself, neutral rang at" in text


def test_json_has_the_promised_fields(command, fault, site):
    code, out, _ = command("analyze", fault, "--site", site, "--json")
    document = json.loads(out)
    (recording,) = document["recordings"]
    (event,) = recording["events"]

    assert (code, document["schema"], document["errors"]) == (0, 1, [])
    assert (
        recording.items()
        >= {
            "path": str(fault),
            "substation": "north",
            "start": "2026-01-01T00:00:00Z",
            "duration_s": 1.2,
            "verdict": "incipient",
        }.items()
    )
    assert {"UL1", "UL2", "UL3"} <= recording["thd_percent"].keys()
    assert (event["kind"], event["phase"], event["feeder"]) == ("earth_fault", "B", "F2")
    assert (event["arcing"], event["strikes"], event["self_extinguished"]) == (False, 1, True)
    assert (event["start_s"], event["duration_s"]) == pytest.approx((0.205, 0.155), abs=0.012)
    assert event["resistance_ohm"] == pytest.approx(600, rel=0.1)
    assert event["subharmonic_hz"] == pytest.approx(RECORDING.truth[0].subharmonic_hz, abs=0.5)
    assert event["distance_km"] is None


def test_thd_is_by_the_files_own_names_and_a_low_rate_is_said(tmp_path):
    harmonics = {5: 0.04, 7: 0.03}
    fast, slow = (
        zeroseq.analyze(
            write_csv(tmp_path / f"{rate}.csv", three_phase(49.5, rate, 1, harmonics))
        ).recordings[0]
        for rate in (6400, 2000)
    )

    assert fast.thd_percent == pytest.approx({"UL1": 5, "UL2": 5, "UL3": 5}, abs=0.01)
    assert (fast.harmonics_percent["UL2"][7], max(fast.harmonics_percent["UL2"])) == pytest.approx(
        (3, 50), abs=0.01
    )
    assert (fast.verdict, max(slow.harmonics_percent["UL2"])) == ("normal", 16)
    assert [any("above order" in w for w in r.warnings) for r in (fast, slow)] == [False, True]


def test_a_bad_file_is_named_and_the_rest_are_analysed(command, fault, tmp_path):
    (tmp_path / "empty.cfg").touch()

    code, out, err = command(
        "analyze", tmp_path / "empty.cfg", fault, tmp_path / "gone.csv", "--json"
    )
    document = json.loads(out)

    assert code == 1
    assert [e["path"] for e in document["errors"]] == [
        str(tmp_path / n) for n in ("empty.cfg", "gone.csv")
    ]
    assert len(document["recordings"]) == 1
    assert len(err.splitlines()) == 2


def test_events_lists_what_analyze_stored_once_however_often_it_ran(command, fault, tmp_path):
    store = tmp_path / "store.db"
    for _ in range(2):
        _, analysed, _ = command("analyze", fault, "--store", store, "--json")
    (expected,) = json.loads(analysed)["recordings"][0]["events"]
    del expected["start_s"]

    assert json.loads(command("events", "--store", store, "--json")[1]) == {
        "events": [expected],
        "alerts": [],
    }
    assert "Earth fault" in command("events", "--store", store)[1]
    assert [event.id for event in zeroseq.events(store)] == [expected["id"]]
    assert zeroseq.events(store, feeder="F1") == zeroseq.alerts(store) == []


def test_recordings_of_one_substation_count_together_in_order_of_time(tmp_path):
    block = RECORDING.block()
    for n in range(6):
        later = replace(block, start_us=block.start_us - n * 60 * 10**6)
        write_comtrade(tmp_path / f"{n}.cfg", later, "north")

    recordings = zeroseq.analyze(tmp_path).recordings
    alerts = [(a.rule, a.feeder, a.phase) for r in recordings for a in r.alerts]

    assert alerts == [("recurring_faults", "F2", "B")]
    assert recordings[-1].alerts == []


def test_several_processes_give_what_one_does(tmp_path):
    for name in ("north", "south", "east"):
        write_comtrade(tmp_path / f"{name}.cfg", RECORDING.block(), name)
    shares = []

    spread = zeroseq.analyze(tmp_path, processes=2, on_progress=shares.append)

    assert spread.to_json() == zeroseq.analyze(tmp_path).to_json()
    assert shares == pytest.approx([1 / 3, 2 / 3, 1])


def test_a_recording_that_cannot_be_assessed_is_not_called_normal(command, tmp_path):
    block = only(RECORDING.block(), lambda channel: channel.role in ("ia", "ir"))
    write_comtrade(tmp_path / "u0.cfg", block, "north")

    _, out, _ = command("analyze", tmp_path / "u0.cfg", "--report", tmp_path / "report.html")

    assert out.startswith("NOT ASSESSED")
    assert "Faults were not looked for" in (tmp_path / "report.html").read_text()


def test_nor_is_one_whose_voltages_have_no_values(tmp_path):
    block = RECORDING.block()
    block.values[:, 2:4] = np.nan
    write_comtrade(tmp_path / "gone.cfg", block, "north")

    assert zeroseq.analyze(tmp_path / "gone.cfg").to_json()["recordings"][0]["assessed"] is False


def test_ratings_that_the_signals_contradict_are_said_and_do_no_harm(fault):
    wrong = replace(NETWORK.nameplate, frequency_hz=60.0, nominal_kv=110.0)

    (recording,) = zeroseq.analyze(fault, site={"north": wrong}).recordings

    assert "The mains is at 50 Hz, not the stated 60 Hz." in recording.warnings
    assert any("nominal_kv is 110" in warning for warning in recording.warnings)
    assert recording.events[0].duration_s == pytest.approx(0.155, abs=0.012)


def test_a_report_never_takes_the_place_of_a_recording(command, fault):
    before = fault.read_bytes()

    with pytest.raises(SystemExit):
        command("analyze", "--report", fault, fault)

    assert fault.read_bytes() == before


def test_a_terminal_with_no_ohm_sign_still_gets_the_diagnosis(fault):
    words = [sys.executable, "-m", "zeroseq", "analyze", fault]

    assert b"Earth fault" in subprocess.check_output(words, env={"PYTHONIOENCODING": "cp1252"})


def test_a_name_that_looks_like_markup_is_printed_as_it_is(command, fault):
    assert "[red]:smile:" in command("analyze", fault, "--substation", "[red]:smile:")[1]


def test_a_report_is_written_without_a_store(command, fault, tmp_path):
    code, _, _ = command("analyze", fault, "--report", tmp_path / "report.html")

    assert code == 0
    assert "Earth fault" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("flag", "name"),
    [("--site", "gone.toml"), ("--store", "fault.cfg"), ("--report", "gone/report.html")],
)
def test_a_wrong_path_is_one_line_that_names_it(command, fault, flag, name):
    code, out, err = command("analyze", fault, flag, fault.parent / name)

    assert (code, out, len(err.splitlines())) == (1, "", 1)
    assert name in err


def test_help_imports_none_of_the_heavy_libraries():
    script = "import sys, zeroseq.cli; zeroseq.cli._parser(None); print('numpy' in sys.modules)"

    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


def test_every_public_name_can_be_imported():
    assert all(getattr(zeroseq, name) for name in dir(zeroseq))


def test_a_server_without_its_scheme_is_not_taken_for_a_file(command, fault, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    code, _, err = command("analyze", fault, "--store", "localhost:8086/fleet")

    assert (code, list(tmp_path.glob("localhost*"))) == (1, [])
    assert "http://localhost:8086/fleet" in err


def test_a_folder_says_each_repeated_note_once_and_ends_with_what_matters_most(command, tmp_path):
    lasting = replace(FAULT, feeder="F3", duration_s=9)
    for n, incidents in enumerate([[], [lasting], [FAULT], []]):
        block = Recording(NETWORK, incidents, duration_s=1.2, rate_hz=4000).block()
        later = replace(block, start_us=block.start_us + n * 3600 * 10**6)
        write_comtrade(tmp_path / f"{n}.cfg", later, "north")

    text = " ".join(command("analyze", tmp_path)[1].split())
    ending = text.partition("What matters most:")[2]

    assert text.count("Channels recognised") == text.count("Note on all 4: Channels") == 1
    assert "4 recordings: 1 permanent, 1 incipient, 2 normal What matters most:" in text
    assert 0 <= ending.index("(1.cfg)") < ending.index("(2.cfg)")


def test_recordings_in_formats_that_are_not_read_are_counted_and_named(command, fault, tmp_path):
    for name in (
        "a.pqd",
        "b.PQD",
        "c.cev",
        "d.dat",
        "e.xyz",
        "notes.md",
        "fault.hdr",
        "read me.txt",
    ):
        (tmp_path / name).write_text("?")
    with zipfile.ZipFile(tmp_path / "more.zip", "w") as archive:
        archive.writestr("f.pqd", "?")
        for suffix in (".cfg", ".dat"):
            archive.write(fault.with_suffix(suffix), f"g{suffix}")

    code, out, _ = command("analyze", tmp_path)
    unread = json.loads(command("analyze", tmp_path, "--json")[1])["unread"]

    assert code == 0
    assert "Not read, 3 files (PQDIF): a.pqd, b.PQD, f.pqd. Export as COMTRADE" in " ".join(
        out.split()
    )
    assert [file["path"][-5:] for file in unread] == [
        "a.pqd",
        "b.PQD",
        "c.cev",
        "d.dat",
        "e.xyz",
        "f.pqd",
    ]


def test_hours_of_phasors_end_with_how_faint_a_leak_each_feeder_can_see(command, tmp_path):
    noise = np.random.default_rng(0).normal(size=(1500, 10)).view(complex)
    frames = np.array([*11547 * np.exp(-2j * np.pi * np.arange(3) / 3), 0.1j, 0.2j]) + noise / 100
    parts = [f"{n} {part}" for n in ("UA", "UB", "UC", "Oak IN", "Elm IN") for part in ("re", "im")]
    table = np.column_stack([10 * np.arange(1500), frames.view(float)])
    np.savetxt(
        tmp_path / "a.csv", table, "%.4f", ",", header=",".join(["time", *parts]), comments=""
    )

    (recording,) = json.loads(command("analyze", tmp_path, "--json")[1])["recordings"]

    assert [floor["feeder"] for floor in recording["floors"]] == ["Oak", "Elm"]
    assert all(floor["floor_ohm"] > 20e3 and not floor["watched"] for floor in recording["floors"])
    assert re.search(
        r"Leaks to earth: Oak .*Ω.* Elm .*Ω", " ".join(command("analyze", tmp_path)[1].split())
    )


def test_one_fault_in_each_bays_file_is_listed_by_file_and_then_once(command, tmp_path):
    for bay in ("F1", "F2", "F3"):
        block = only(RECORDING.block(), lambda channel, bay=bay: channel.feeder in ("bus", bay))
        write_comtrade(tmp_path / f"{bay}.cfg", block, "north")

    document = json.loads(command("analyze", tmp_path, "--json")[1])
    text = " ".join(command("analyze", tmp_path)[1].split())

    (joint,) = document["joint"]
    assert [len(recording["events"]) for recording in document["recordings"]] == [1, 1, 1]
    assert (joint["feeder"], joint["phase"], len(joint["paths"])) == ("F2", "B", 3)
    assert "One fault in 3 files" in text
    assert text.partition("What matters most:")[2].count("Earth fault") == 1
