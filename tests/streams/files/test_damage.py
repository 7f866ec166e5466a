"""Whatever is done to a file, reading it ends in a result or in our own error."""

import contextlib
import gzip
import io
import zipfile

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from processors.errors import ZeroseqError
from streams.recordings import open_recordings
from streams.site_file import load_site
from tests.streams.files.samples import CONFIG, binary_data, text_data
from tests.streams.test_site_file import SITE

pytestmark = pytest.mark.filterwarnings("error")

FRAGMENTS = [*'0-,;."=[]:/ \n\x00', "", "nan", "inf", "1e38", "1e308", "1e-320", "9" * 30, "é"]
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 8) | st.just(10**6),
        st.sampled_from([text.encode() for text in FRAGMENTS]) | st.binary(max_size=3),
    ),
    min_size=1,
    max_size=3,
)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for suffix, content in members.items():
            archive.writestr(zipfile.ZipInfo(f"a.{suffix}"), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


TEXT = CONFIG.encode()
STAMPED = TEXT.replace(b"1\n1000,4", b"0\n0,4").replace(b"ASCII", b"FLOAT32")
TWO_RATES = TEXT.replace(b"1\n1000,4", b"2\n1000,2\n500,4").replace(b"0.1,0,0", b"0.1,0,9")
SAMPLES = b"time,Ua,Ub,Uc,U0\n" + b"".join(b"%.3f,1,-2,%d,4\n" % (n / 200, n) for n in range(30))
PHASORS = b"time,U0 mag,U0 ang\n2026-03-14T09:00:00Z,1,2\n14/03/2026 09:00:05,3,4\n"
# The file to damage comes first.
FILES = {
    "configuration": {"a.cfg": TEXT, "a.dat": text_data()},
    "two rates": {"a.cfg": TWO_RATES, "a.dat": text_data()},
    "text data": {"a.dat": text_data(), "a.cfg": TWO_RATES},
    "binary data": {"a.dat": binary_data("f"), "a.cfg": STAMPED},
    "cff": {"a.cff": b"--- file type: CFG ---\n%s--- file type: DAT ---\n%s" % (TEXT, text_data())},
    "samples": {"a.csv": SAMPLES},
    "phasors": {"a.csv": PHASORS},
    "gzip": {"a.csv.gz": gzip.compress(PHASORS, mtime=0)},
    "zip": {"a.zip": zipped(cfg=TEXT, dat=text_data())},
}


def damaged(content, edits):
    for place, length, replacement in edits:
        start = round(place * len(content))
        content = content[:start] + replacement + content[start + length :]
    return content


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


@pytest.mark.parametrize("files", FILES.values(), ids=FILES)
@settings(max_examples=100)
@example(edits=[(0.0, 0, b"0"), (0.5625, 0, b"1e38")])
@given(edits=EDITS)
def test_a_damaged_recording_gives_blocks_or_our_own_error(folder, files, edits):
    first = next(iter(files))
    for name, content in files.items():
        (folder / name).write_bytes(damaged(content, edits) if name == first else content)
    with contextlib.suppress(ZeroseqError):
        for recording in open_recordings(folder / first):
            for block in recording.blocks():
                assert block.values.shape[1] == len(block.channels)
                assert not np.isinf(block.values).any()
                assert 0 <= block.start_us + 10**11 < 2**58


@settings(max_examples=150)
@given(edits=EDITS)
def test_a_damaged_site_file_gives_a_site_or_our_own_error(folder, edits):
    (folder / "site.toml").write_bytes(damaged(SITE.encode(), edits))
    with contextlib.suppress(ZeroseqError):
        assert load_site(folder / "site.toml")
