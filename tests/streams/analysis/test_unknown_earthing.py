"""A current that leaves U0 alone may be a sensor's, and the reader is told."""

import numpy as np
import pytest

from zeroseq import analyze


@pytest.mark.parametrize(("earthing", "told"), [(None, True), ("solid", False)])
def test_a_fault_that_hardly_moves_u0_asks_for_the_earthing(tmp_path, earthing, told):
    times_s = np.arange(0, 600, 10.0)
    residual_a = np.where(abs(times_s - 300) < 25, 30, 0.01)
    columns = [times_s, 11547, 0, 11547, -120, 11547, 120, residual_a, 0]
    names = (f"{name} {part}" for name in ("UL1", "UL2", "UL3", "F1 IN") for part in ("mag", "ang"))
    log, site = tmp_path / "north.csv", tmp_path / "site.toml"
    table = np.column_stack(np.broadcast_arrays(*columns))
    np.savetxt(log, table, "%g", ",", header=",".join(["time", *names]), comments="")
    site.write_text(
        '[[substation]]\nid = "north"\n' + f'earthing = "{earthing}"\n' * bool(earthing)
    )

    (recording,) = analyze(log, site=site).recordings

    assert [event.kind for event in recording.events] == ["earth_fault"]
    assert any("set earthing" in warning for warning in recording.warnings) == told
