import hashlib
import subprocess
import sys

import pytest

import zeroseq
from dashboards.pages.rendering import asset

# Of dist/ in the author's own release, uplot 1.6.31 on npm.
UPLOT_SHA256 = {
    "uplot.js": "2d27e8ad3d228164525ce213f9dc716f39b4e3aee0cc773fb3491c96cf4921a2",
    "uplot.css": "df630c6a8d6f8eeaff264b50f73ce5b114f646ffd9a0bb74f049b0a00135fa04",
}


@pytest.mark.parametrize("name", UPLOT_SHA256)
def test_the_uplot_that_we_serve_is_the_official_release(name):
    assert hashlib.sha256(asset(name).encode()).hexdigest() == UPLOT_SHA256[name]


def test_every_exported_name_is_the_thing_of_that_name():
    things = {name: getattr(zeroseq, name) for name in zeroseq.__all__}

    assert things.pop("BUS") == "bus"
    assert [thing.__name__ for thing in things.values()] == list(things)


@pytest.mark.parametrize("own", ["streams.py", "processors/__init__.py"])
@pytest.mark.parametrize(
    "words", [["-m", "zeroseq", "analyze", "x.cfg"], ["-c", "from zeroseq import analyze"]]
)
def test_a_users_module_that_hides_ours_is_named(tmp_path, own, words):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).touch()

    run = subprocess.run([sys.executable, *words], cwd=tmp_path, capture_output=True, text=True)

    assert run.returncode == 1
    assert f"{tmp_path / own.partition('/')[0]} hides zeroseq's own" in run.stderr.splitlines()[-1]
    assert "ModuleNotFoundError" not in run.stderr
