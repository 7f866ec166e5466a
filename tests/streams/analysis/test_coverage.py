"""NORMAL is said only of what was looked at."""

import numpy as np
import pytest

import zeroseq
from tests.streams.files import faults
from tests.streams.files.faults import analysed, samples, write_samples
from tests.streams.files.samples import comtrade

NOISE = np.random.default_rng(0).normal(0, 3, (faults.ROWS, 3))
HEALTHY = samples(fault_s=9)
VOLTAGES = {
    "noise": (NOISE, "dead"),
    "zeros": (0 * NOISE, "dead"),
    "the same hum on each": (NOISE + HEALTHY[:, :1] / 500, "dead"),
    "at the rail": (0 * NOISE + 32767, "stuck at its limit"),
    "one at the rail": (
        np.where([True, False, False], 32767, HEALTHY[:, :3]),
        "stuck at its limit",
    ),
    "overdriven": (np.clip(40 * HEALTHY[:, :3], -32767, 32767), "stuck at its limit"),
    "two of three dead": (HEALTHY[:, :3] * [1, 0, 0] + NOISE, "cannot be a three-phase set"),
}


def with_voltages(voltages, rows=slice(None)):
    values = HEALTHY.copy()
    values[rows, :3] = voltages[rows]
    return values


@pytest.mark.parametrize(("voltages", "cause"), VOLTAGES.values(), ids=VOLTAGES)
def test_useless_voltage_inputs_are_not_assessed(tmp_path, voltages, cause):
    document = analysed(write_samples(tmp_path, with_voltages(voltages))).to_json()
    assert (document["verdict"], document["assessed"]) == ("not_assessed", False)
    assert cause in document["warnings"][0]


def test_voltages_that_come_alive_late_are_assessed_for_that_part(tmp_path):
    report = analysed(write_samples(tmp_path, with_voltages(NOISE, slice(640))))
    assert (report.not_assessed, report.unassessed_s) == (None, pytest.approx(0.4))
    assert report.warnings[0].startswith("Faults were not looked for in 0.4 s of its 0.6 s")


def test_a_healthy_recording_is_assessed_throughout(tmp_path):
    report = analysed(write_samples(tmp_path, HEALTHY))
    assert (report.verdict, report.unassessed_s) == ("normal", 0)


def test_line_voltages_alone_cannot_vouch_for_the_insulation(tmp_path):
    values = HEALTHY.copy()
    values[:, :3] -= values[:, [1, 2, 0]]
    config = faults.configuration("BINARY", ["UAB", "UBC", "UCA", *faults.NAMES[3:]])
    report = analysed(comtrade(tmp_path, config, b"".join(faults.stored_rows("BINARY", values))))
    assert "That needs U0" in report.not_assessed


@pytest.mark.parametrize(
    ("u0", "verdict"), [(NOISE[:, 0], "normal"), (0 * NOISE[:, 0], "not_assessed")]
)
def test_u0_and_a_residual_current_are_enough_unless_u0_never_moves(tmp_path, u0, verdict):
    table = np.column_stack([np.arange(faults.ROWS) / faults.RATE_HZ, u0, NOISE[:, 1] / 100])
    np.savetxt(tmp_path / "a.csv", table, "%.6f", ",", header="time,U0,IN", comments="")
    assert analysed(tmp_path / "a.csv").verdict == verdict


def write_frames(path, frames):
    table = np.stack([frames.real, frames.imag], axis=2).reshape(len(frames), -1)
    header = ",".join(
        ["time", *(f"{name} {part}" for name in faults.NAMES for part in ("re", "im"))]
    )
    np.savetxt(
        path,
        np.column_stack([np.arange(len(frames)) * 10, table]),
        "%.3f",
        ",",
        header=header,
        comments="",
    )
    return path


def test_hours_of_noise_in_phasors_are_not_assessed(tmp_path):
    noise = np.random.default_rng(1).normal(size=(2000, 12)).view(complex)
    assert analysed(write_frames(tmp_path / "a.csv", noise)).verdict == "not_assessed"


def test_a_log_of_phasors_says_how_much_of_it_was_blank(tmp_path):
    frames = faults.phasors(np.zeros(361))
    frames[100:160] = np.nan
    report = analysed(write_frames(tmp_path / "a.csv", frames))
    assert (report.verdict, report.unassessed_s) == ("normal", 600)


def test_each_bays_relay_names_its_feeder_where_the_channels_do_not(tmp_path):
    for bay in ("Oak", "Elm"):
        (tmp_path / bay).mkdir()
        path = write_samples(tmp_path / bay, samples())
        path.write_text(path.read_text().replace("relay", bay))
    reports = zeroseq.analyze(tmp_path).recordings
    assert ["feeder Elm." in reports[0].warnings[0], "feeder Oak." in reports[1].warnings[0]] == [
        True
    ] * 2
