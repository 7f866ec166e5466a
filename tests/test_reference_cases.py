"""The reference recordings, simulated and real, through the command line."""

import subprocess
import sys

import pytest

import zeroseq
from processors.events import EventKind


@pytest.mark.parametrize(
    ("folder", "least_percent", "options"),
    [
        ("waveforms", 100, []),
        ("trends", 100, []),
        ("field-incipient", 88, []),
        ("relay-files", 100, []),
        ("field-devices", 100, []),
        ("pitfalls", 100, []),
    ],
)
def test_the_score_does_not_fall(shared, folder, least_percent, options):
    command = [sys.executable, shared / "score.py", shared / "cases" / folder, *options]
    command += ["--command", f"{sys.executable} -m zeroseq", "--min", str(least_percent)]

    scored = subprocess.run(command, capture_output=True, text=True, check=False)

    assert scored.returncode == 0, scored.stdout + scored.stderr


def test_the_tree_contact_strikes_on_phase_a_and_recurs(shared):
    recordings = zeroseq.analyze(shared / "cases/field-other/tree-contact").recordings
    found = {r.path.rsplit("/")[-1][3:5]: [(e.kind, e.phase) for e in r.events] for r in recordings}
    alerts = [(alert.rule, alert.phase) for r in recordings for alert in r.alerts]

    for struck in ("58", "59", "61", "63", "01", "02"):
        assert found[struck] == [(EventKind.EARTH_FAULT, "A")]
    assert {e.feeder for r in recordings for e in r.events} == {"010B", None}
    for ringing in ("60", "62", "64", "03"):
        assert found[ringing] == [(EventKind.RINGING, None)]
    assert [alert for alert in alerts if alert[0] == "recurring_faults"] == [
        ("recurring_faults", "A")
    ]


def test_the_voltages_only_record_has_an_intermittent_fault(shared):
    (recording,) = zeroseq.analyze(
        shared / "formats/comtrade/Esticonv_Wisp.Comtrade/1.cfg"
    ).recordings
    (event,) = recording.events

    # B is the lowest, but the neutral is recharged at A's peaks and stops at A's zeros.
    assert (event.kind, event.phase, event.arcing) == (EventKind.EARTH_FAULT, "A", True)
    assert event.strikes > 10
    assert recording.verdict == "incipient"


def test_the_motor_start_is_no_fault(shared):
    (recording,) = zeroseq.analyze(shared / "cases/field-other/test-network").recordings

    assert [event.kind for event in recording.events] == [EventKind.LOAD_SWITCHING]
