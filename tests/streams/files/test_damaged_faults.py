"""Damage to a recording of a fault never makes a quiet NORMAL of it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import zeroseq
from streams.files.comtrade import binary
from streams.recordings import open_recordings
from tests.streams.files import faults
from tests.streams.files.faults import analysed, samples, shows_the_fault, write_samples
from tests.streams.files.samples import comtrade

KINDS = ["BINARY", "ASCII", "CSV"]


def write(folder, kind, data):
    if kind != "CSV":
        return comtrade(folder, faults.configuration(kind), data)
    (folder / "a.csv").write_bytes(f"time,{','.join(faults.NAMES)}\n".encode() + data)
    return folder / "a.csv"


def rows_of(kind):
    if kind != "CSV":
        return faults.stored_rows(kind, samples())
    table = np.column_stack([np.arange(faults.ROWS) / faults.RATE_HZ, samples()])
    return [b"%.6f,%.1f,%.1f,%.1f,%.2f,%.2f,%.2f\n" % tuple(row) for row in table]


def damaged(rows, random):
    """Inserts, drops or blanks a stretch of rows or of bytes, of any length and anywhere."""
    pieces = rows if random.random() < 0.5 else [bytes([byte]) for byte in b"".join(rows)]
    for _ in range(random.integers(1, 3)):
        start = random.integers(len(pieces) + 1)
        end = start + int((len(pieces) + 1) ** random.random())
        stretch = pieces[start:end]
        blank = random.choice([b"\0", b" ", b"\xff"]) or b"\0"
        replacements = (
            [],
            stretch + stretch,
            [random.bytes(len(piece)) for piece in stretch] + stretch,
            [bytes(blank) * len(piece) for piece in stretch],
        )
        pieces = pieces[:start] + replacements[random.integers(4)] + pieces[end:]
    return b"".join(pieces)


@pytest.mark.parametrize("kind", KINDS)
def test_damage_gives_the_fault_a_warning_or_our_own_error(tmp_path, kind):
    rows, random = rows_of(kind), np.random.default_rng(14)
    clean, recovered = analysed(write(tmp_path, kind, b"".join(rows))), 0
    assert shows_the_fault(clean)
    for trial in range(40):
        analysis = zeroseq.analyze(write(tmp_path, kind, damaged(rows, random)))
        for report in analysis.recordings:
            recovered += shows_the_fault(report)
            # Nothing in a CSV file says that it once went on.
            ends_sooner = kind == "CSV" and report.duration_s < faults.FAULT_S + 0.1
            is_warned = analysis.errors or set(report.warnings) - set(clean.warnings)
            assert shows_the_fault(report) or is_warned or ends_sooner, trial
        assert analysis.recordings or analysis.errors
    assert recovered >= (5 if kind == "CSV" else 20)


@pytest.mark.parametrize("chunk_values", [600, 1 << 18])
@pytest.mark.parametrize(
    ("harm", "said"),
    [
        (lambda data: data.replace(b"\n", b"\r\n"), "text mode"),
        (lambda data: data[:9011] + b"\x07\x07" + data[9011:], "stop counting in 1 place"),
        (lambda data: data[:9011] + data[9018:], "stop counting in 1 place"),
        (lambda data: data[:9000] + bytes(40) + data[9040:], "stop counting in 1 place"),
        (lambda data: data[:9011] + data[9051:], "Samples are lost: 3"),
        (lambda data: data[:9000] + data[8000:], "Repeated rows are left out: 50"),
    ],
    ids=["text mode", "stray bytes", "lost bytes", "blanked rows", "lost rows", "repeated rows"],
)
def test_shifted_binary_rows_are_recovered_and_the_cause_named(
    tmp_path, monkeypatch, chunk_values, harm, said
):
    monkeypatch.setattr(binary, "_CHUNK_VALUES", chunk_values)
    (recording,) = open_recordings(write(tmp_path, "BINARY", harm(b"".join(rows_of("BINARY")))))
    values = np.concatenate([block.values for block in recording.blocks()])
    assert_allclose(values / samples().max(axis=0), samples() / samples().max(axis=0), atol=0.002)
    assert said in " ".join(recording.warnings)


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_cut_off_in_mid_row_says_so_and_still_gives_its_fault(tmp_path, kind):
    rows = rows_of(kind)
    analysis = zeroseq.analyze(write(tmp_path, kind, b"".join(rows[:900]) + rows[900][:15]))
    assert "cut off in mid-row" in analysis.errors[0].message
    assert shows_the_fault(analysis.recordings[0])
    before_the_fault = zeroseq.analyze(write(tmp_path, kind, b"".join(rows[:300]) + rows[300][:15]))
    assert (len(before_the_fault.errors), before_the_fault.recordings) == (1, [])


@pytest.mark.parametrize("kind", ["BINARY", "ASCII"])
def test_a_missing_tail_costs_only_its_own_stretch(tmp_path, kind):
    values = samples()
    values[640:] = np.nan
    report = analysed(write_samples(tmp_path, values, kind))
    assert shows_the_fault(report)
    assert (report.duration_s, report.unassessed_s) == pytest.approx((0.6, 0.2))
    assert "Values are missing from UA, UB, UC, IA, IB, IC in 320 rows" in " ".join(report.warnings)


def test_short_holes_in_a_healthy_recording_raise_nothing(tmp_path):
    values = samples(fault_s=9)
    values[:, :3] += 600 * np.cos(10 * np.pi * np.arange(faults.ROWS) / 32)[:, None] * [1, -1, 0]
    values[100:108, 0] = values[500:503] = values[700::50, 4] = np.nan
    report = analysed(write_samples(tmp_path, values))
    assert (report.verdict, report.unassessed_s) == ("normal", 0)
    assert "bridged" in " ".join(report.warnings)


def test_an_empty_channel_counts_as_absent_but_a_late_one_does_not(tmp_path):
    rows = [row.rstrip() + b",\n" for row in rows_of("CSV")]
    path = tmp_path / "a.csv"
    path.write_bytes(f"time,{','.join(faults.NAMES)},IN\n".encode() + b"".join(rows))
    report = analysed(path)
    assert shows_the_fault(report)
    assert "These channels hold no values, and count as absent: IN." in report.warnings
    path.write_bytes(path.read_bytes().rstrip() + b"0\n")
    assert "ir" in open_recordings(path)[0].substation.feeders[0].channels


def test_even_one_cycle_of_missing_rows_is_reported(tmp_path):
    rows = rows_of("CSV")
    report = analysed(write(tmp_path, "CSV", b"".join(rows[:160] + rows[192:310])))
    assert "The samples have 1 gap, the first 0.1 s after the start." in report.warnings
