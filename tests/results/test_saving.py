import json
import sys
from dataclasses import fields, is_dataclass, make_dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import dshlab
from dshlab import DshlabError
from dshlab.fit import Bump, Line, Posterior
from dshlab.notices import Notice
from dshlab.results.archive import write_archive
from dshlab.results.stored_names import STORED, Stored

OLDEST = Path(__file__).parents[1] / "released" / "a00d536" / "bayes_with_line.result.npz"


def assert_same(ours, theirs):
    assert type(ours) is type(theirs) or isinstance(theirs, np.generic)
    if is_dataclass(ours):
        for field in fields(ours):
            assert_same(getattr(ours, field.name), getattr(theirs, field.name))
    else:
        np.testing.assert_equal(ours, theirs)
        assert getattr(ours, "dtype", None) == getattr(theirs, "dtype", None) or np.isscalar(ours)


@pytest.fixture(scope="module")
def full_result(clean_result):
    """With every field that may be empty filled."""
    draws = np.random.default_rng(1).normal([1e3, 5e-6], [10, 1e-9], (2000, 2))
    fit = replace(
        clean_result.fit,
        lines=(Line(1e3, 20.0), Line(2e5, None)),
        bumps=(Bump(1e5, 2e4, 30.0),),
        terms=("bump",),
        objective=(np.arange(3.0), np.array([np.inf, 0, np.nan])),
        posterior=Posterior(("linewidth", "delay"), draws, 4.0, False),
        uncorrelated=clean_result.fit.background,
    )
    return replace(clean_result, fit=fit, warnings=(Notice("fading", "τ faded"),), version="0.0.1")


@pytest.fixture
def archive(clean_result, tmp_path):
    write_archive(clean_result, tmp_path / "a.result.npz")
    return tmp_path / "a.result.npz"


def test_a_saved_result_loads_whole_from_any_of_its_files(full_result, tmp_path):
    paths = full_result.save(tmp_path, "run.1")
    endings = [".json", ".spectrum.csv", ".png", ".result.npz", ".posterior.png", ".bands.csv"]
    assert [path.name for path in paths] == [f"run.1{ending}" for ending in endings]
    assert paths[4].read_bytes().startswith(b"\x89PNG")
    for path in (*paths, str(tmp_path / "run.1")):
        assert_same(dshlab.load_result(path), full_result)
    saved = json.loads(paths[0].read_text(encoding="utf-8"))
    assert dshlab.load_result(paths[0]).to_dict() == saved


def test_a_result_is_saved_without_corner(full_result, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "corner", None)
    assert len(full_result.save(tmp_path)) == 5
    with pytest.raises(DshlabError, match="pip install corner"):
        full_result.plot_posterior()


def test_a_result_of_format_version_1_opens_for_ever():
    # Never make this file again. It is from a 20 kHz laser with a 300 kHz tone, behind 2 µs.
    result = dshlab.load_result(OLDEST)
    assert result.version == "0.1.0"
    assert result.linewidth.low < 2e4 < result.linewidth.high
    assert result.delay.value == pytest.approx(2e-6, rel=0.01)
    assert result.fit.lines[0].frequency == pytest.approx(3e5, rel=0.01)
    assert "linewidth" in result.fit.posterior.names
    assert result.to_dict(full=True)["allan_deviation_hz"]
    np.testing.assert_allclose(
        dshlab.frequency_noise(result.fit).psd, result.frequency_noise.psd, 0.2
    )


@pytest.mark.parametrize("name", STORED)
def test_the_archives_table_names_every_field(name):
    stored = STORED[name]
    assert sorted(stored.fields.values()) == sorted(field.name for field in fields(stored.kind))


def test_a_renamed_field_still_gets_its_stored_value(archive, clean_result, monkeypatch):
    renamed = make_dataclass("Renamed", ["best", "lower", "upper"])
    entry = Stored(renamed, {"value": "best", "low": "lower", "high": "upper"})
    monkeypatch.setitem(STORED, "Estimate", entry)
    assert dshlab.load_result(archive).delay.upper == clean_result.delay.high


def test_a_newer_format_is_refused(archive):
    with np.load(archive) as stored:
        entries = dict(stored)
    np.savez(archive, **entries | {"result": json.dumps({"format_version": 2})})
    with pytest.raises(DshlabError, match="use a newer dshlab"):
        dshlab.load_result(archive)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(path.read_bytes()[:5000]),
        lambda path: path.write_bytes(path.read_bytes()[:9000] + path.read_bytes()[9100:]),
        lambda path: path.write_bytes(b""),
        lambda path: path.write_text("time,volts"),
        lambda path: np.savez(path, samples=np.ones(3)),
        lambda path: np.savez(path, result=np.array([{"pickled": 1}])),
        lambda path: np.savez(path, result='{"format_version": 1, "result": 3}'),
    ],
)
def test_what_is_not_a_whole_result_is_refused(archive, damage):
    damage(archive)
    with pytest.raises(DshlabError, match=r"not a result|cannot read"):
        dshlab.load_result(archive)


def test_a_missing_result_is_named(tmp_path):
    with pytest.raises(DshlabError, match=r"lost\.result\.npz"):
        dshlab.load_result(tmp_path / "lost.json")
    with pytest.raises(DshlabError, match="expected the path"):
        dshlab.load_result(None)
