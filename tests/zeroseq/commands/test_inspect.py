import json

import numpy as np
import pytest

from tests.streams.channels.signals import TIMES_S, network
from tests.streams.live.pcaps import udp, write_capture
from tests.streams.live.synchrophasors import Pmu, configuration, healthy
from zeroseq.cli import main


@pytest.fixture
def recording(tmp_path):
    net = network()
    columns = [TIMES_S, net["ua"], net["ub"], net["uc"], 3 * net["u0"], net["ir"], net["ia"]]
    path, header = tmp_path / "north.csv", "time,Ua,Ub,Uc,U0,[red]Oak IN,aux"
    np.savetxt(path, np.column_stack(columns), "%.6g", ",", header=header, comments="")
    return str(path)


def inspect_json(capsys, *words):
    assert main(["inspect", *words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_json_gives_the_samples_and_each_channels_role(recording, capsys):
    document = inspect_json(capsys, recording)
    assert (document["samples"], document["rate_hz"], document["duration_s"]) == (800, 2000, 0.4)
    assert [c["role"] for c in document["channels"]] == ["ua", "ub", "uc", "u0", "ir", "other"]
    assert document["channels"][3]["scale"] == pytest.approx(1 / 3)
    assert "U0 is 3·U0" in document["warnings"][1]


def test_a_folder_is_not_said_to_be_empty(recording, tmp_path, capsys):
    assert main(["inspect", str(tmp_path)]) != 0
    assert "give one of the recordings in it" in capsys.readouterr().err


def test_the_table_shows_names_as_they_are(recording, capsys):
    assert main(["inspect", recording]) == 0
    assert "[red]Oak IN" in capsys.readouterr().out


def test_the_starter_site_file_binds_the_same_way_with_nothing_assumed(recording, tmp_path, capsys):
    site = str(tmp_path / "site.toml")
    recognised = inspect_json(capsys, recording, "--write-site", site)
    stated = inspect_json(capsys, recording, "--site", site)
    assert (stated["channels"], stated["warnings"]) == (recognised["channels"], [])


def test_an_existing_site_file_is_never_overwritten(recording, tmp_path, capsys):
    (tmp_path / "site.toml").write_text("mine")
    assert main(["inspect", recording, "--write-site", str(tmp_path / "site.toml")]) == 1
    assert (tmp_path / "site.toml").read_text() == "mine"
    assert "exists already" in capsys.readouterr().err


def test_a_packet_capture_is_inspected(tmp_path, capsys):
    packets = map(udp, [configuration(Pmu()), *healthy(range(50))])
    document = inspect_json(capsys, str(write_capture(tmp_path / "a.pcap", packets)))
    assert [channel["role"] for channel in document["channels"]] == ["ua", "ub", "uc", "ir"]


def test_a_real_packet_capture_is_inspected(shared, capsys):
    document = inspect_json(capsys, str(shared / "formats/c37118/C37.118_1PMU_UDP.pcap"))
    assert [channel["role"] for channel in document["channels"][:3]] == ["ua", "ub", "uc"]
