"""A result says when, from what and of what it was made."""

import hashlib
import json
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import dshlab
from dshlab import DshlabError
from dshlab.io.sources import File

MIB = 2**20


def described(path):
    content = Path(path).read_bytes()
    digest = hashlib.sha256(content).hexdigest()
    return {"name": path, "size_bytes": len(content), "sha256": digest, "hashed": "whole file"}


def test_the_date_the_label_and_both_files_of_a_recording_are_kept(run, clean_trace):
    dshlab.write("beat.sigmf-meta", clean_trace)
    before = datetime.now(UTC).replace(microsecond=0)
    outcome = run("analyze", "beat.sigmf-data", "--label", "DFB 7, 25 °C", "--out", ".")
    assert "DFB 7, 25 °C" in outcome.stdout
    numbers = dshlab.load_result("beat").to_dict()
    assert numbers == json.loads(Path("beat.json").read_text(encoding="utf-8"))
    assert numbers["label"] == "DFB 7, 25 °C"
    assert before <= datetime.fromisoformat(numbers["created"]) <= datetime.now(UTC)
    assert numbers["source"]["files"] == [described(f"beat.sigmf-{x}") for x in ("data", "meta")]


def test_a_combination_lists_each_file_once(run, clean_trace):
    for name, half in zip("ab", np.split(clean_trace.samples[: 2**16], 2), strict=True):
        np.save(name, half)
    rate, delay = clean_trace.sample_rate, clean_trace.delay
    batch = dshlab.analyze_files(["a.npy", "b.npy"], delay, combine=True, sample_rate=rate)
    assert batch.combined.to_dict()["source"]["files"] == [described("a.npy"), described("b.npy")]


@pytest.mark.parametrize(("size", "whole"), [(16 * MIB, True), (19 * MIB + 8, False)])
def test_a_long_file_is_hashed_at_its_ends_and_not_read_through(size, whole, tmp_path, monkeypatch):
    content = np.random.default_rng(1).bytes(size)
    (tmp_path / "long.raw").write_bytes(content)
    fetch, counts = File._fetch, []
    monkeypatch.setattr(File, "_fetch", lambda f, at, n: counts.append(n) or fetch(f, at, n))
    (file,) = dshlab.read(tmp_path / "long.raw", sample_rate=1e6, dtype="int16").files
    assert file.size_bytes == size
    assert file.sha256 == hashlib.sha256(content[: 8 * MIB] + content[-8 * MIB :]).hexdigest()
    assert file.hashed == ("whole file" if whole else "first and last 8 MiB")
    assert sum(counts) < 17 * MIB


def test_an_old_result_gets_no_date_of_today():
    old = dshlab.load_result(Path(__file__).parents[1] / "released" / "a00d536" / "bayes")
    assert (old.created, old.label, old.source.files) == (None, None, ())


@pytest.mark.parametrize(
    ("setting", "words"),
    [({"wavelength": 1550}, "in metres"), ({"wavelength": -1}, "wavel"), ({"label": 7}, "text")],
)
def test_a_wrong_wavelength_or_label_is_refused_before_the_work(setting, words):
    with pytest.raises(DshlabError, match=words):
        dshlab.Measurement(**setting)
