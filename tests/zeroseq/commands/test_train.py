import pytest

from processors.location.locate import locate
from streams.site_file import load_site
from streams.training.examples import random_fault
from zeroseq.cli import main

SITE = """
[[substation]]
id = "north"
nominal_kv = 20
frequency_hz = 50
earthing = "isolated"

[[substation.feeder]]
id = "[red]F/1"
capacitive_a = 3
length_km = 30
l1_mh_per_km = 1.2
l0_mh_per_km = 5.5

[[substation.feeder]]
id = "F2"
capacitive_a = 15
"""


def train(folder, site=SITE, *flags):
    (folder / "site.toml").write_text(site)
    paths = "--site", str(folder / "site.toml"), "--out", str(folder / "north.npz")
    return main(["train", *paths, *flags])


def test_a_trained_model_named_in_the_site_file_places_new_faults(tmp_path, capsys):
    assert train(tmp_path, SITE, "--faults", "120") == 0

    printed = capsys.readouterr().out
    assert "[red]F/1" in printed
    assert "F2 was left out" in printed
    line = printed.splitlines()[-1]
    (tmp_path / "site.toml").write_text(SITE.replace("nominal_kv", f"{line}\nnominal_kv"))
    substation = load_site(tmp_path / "site.toml")["north"]
    errors_km = {"neural_voltage_current": [], "neural_u0_spectrum": []}
    for seed in range(10):
        record, km = random_fault(substation, "[red]F/1", seed)
        for finding in locate(record).findings:
            if finding.method in errors_km and finding.answer is not None:
                errors_km[finding.method].append(abs(finding.answer - km))
    # Always saying "halfway" would be 7.5 km out.
    for errors in errors_km.values():
        assert len(errors) >= 8
        assert sum(errors) / len(errors) < 2.5


@pytest.mark.parametrize(
    ("site", "flags", "message"),
    [
        (SITE.replace("capacitive_a = 15", ""), [], "needs capacitive_a of F2"),
        (SITE.replace("length_km = 30", ""), [], "a feeder with length_km"),
        (SITE + '[[substation]]\nid = "south"', [], "--substation; it has north, south"),
        (SITE, ["--substation", "west"], "it has north"),
        (SITE, ["--faults", "3"], "from 50 to"),
        (SITE, ["--out", "site.toml"], "ends in .npz"),
        (SITE, ["--out", "no/such/model.npz"], "cannot write in"),
    ],
)
def test_bad_input_is_refused_in_one_line_before_any_work(tmp_path, capsys, site, flags, message):
    assert train(tmp_path, site, *flags) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "north.npz").exists()
