import json

import numpy as np
import pytest

from dashboards.pages.charts import Chart, Curve, break_at_gaps, thin


def unpacked(series):
    x, y = series["x"], series["y"]
    xs = x["first"] + np.cumsum([0, *x["differences"]]) * x["step"]
    return xs, np.array(y["multiples"], float) * y["step"]


def test_thinning_keeps_a_spike_of_one_sample_where_it_was():
    y = np.sin(np.arange(100_003) / 20)
    y[[31_337, 100_002]] = 9, -7
    x, kept = thin(np.arange(len(y)), y, 400)
    assert len(kept) <= 400
    assert (x[kept.argmax()], kept.max(), x[kept.argmin()]) == (31_337, 9, 100_002)


def test_no_line_is_drawn_across_an_outage():
    x, y = break_at_gaps(np.array([0.0, 60, 120, 180, 9000, 9060]), np.ones(6))
    assert np.flatnonzero(np.isnan(y)).tolist() == [4]
    assert 180 < x[4] < 9000


def test_a_logarithmic_series_keeps_its_small_values_and_drops_the_impossible():
    times = 1.7e9 + 60 * np.arange(5)
    ohms = np.array([5e6, 12.34, 0, np.inf, np.nan])
    spec = Chart(title="", unit="Ω", log=True, series=[Curve("", times, ohms)]).spec(100)
    x, y = unpacked(json.loads(json.dumps(spec, allow_nan=False))["series"][0])
    assert x == pytest.approx(times, abs=1e-3)
    assert y == pytest.approx([5e6, 12.34, np.nan, np.nan, np.nan], rel=5e-3, nan_ok=True)


def test_a_series_that_was_never_measured_is_not_drawn():
    unmeasured = Curve("", np.arange(3.0), np.full(3, np.nan))
    assert Chart(title="", unit="V", series=[unmeasured]).drawn == []
