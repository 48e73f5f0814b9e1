import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from beats import LASER, SETUP, assert_holds, beat, codes

import dshlab

DELAY = SETUP.delay


@pytest.fixture(scope="module")
def traces():
    return [beat(samples=2**15, seed=seed) for seed in (1, 2)]


@pytest.fixture(scope="module")
def paths(tmp_path_factory, traces):
    """Two good files, after a bad one."""
    folder = tmp_path_factory.mktemp("batch")
    (folder / "=bad;@x.csv").write_text("nothing")
    return [
        folder / "=bad;@x.csv",
        *(dshlab.write(folder / f"{i}", t) for i, t in enumerate(traces)),
    ]


@pytest.fixture(scope="module")
def table(paths):
    return dshlab.analyze_files(paths, DELAY)


@pytest.fixture(scope="module")
def together(traces):
    return dshlab.analyze(traces, DELAY)


def test_a_bad_file_costs_its_row(table, traces):
    assert table[0].result is None
    assert "no rows of numbers" in table[0].error
    assert table[2].result.linewidth == dshlab.analyze(traces[1], DELAY).linewidth


def test_csv_has_the_numbers_and_no_formula(table):
    batch = replace(table, rows=(replace(table[0], path="=1+1;@x\x1b"), table[1]))
    bad, good = csv.DictReader(io.StringIO(batch.to_csv()))
    assert (bad["file"], bad["linewidth_hz"]) == ("'=1+1;'@x?", "")
    assert float(good["linewidth_hz"]) == table[1].result.linewidth.value


def test_combining_skips_bad_repeated_and_unlike_files(paths, traces, together, tmp_path):
    slower = dshlab.write(tmp_path / "slow", replace(traces[0], sample_rate=5e6))
    twin, seen = paths[1].with_suffix(".sigmf-data"), []
    batch = dshlab.analyze_files(
        [*paths, twin, slower], DELAY, combine=True, progress=lambda *part: seen.append(part)
    )
    assert [bool(row.error) for row in batch] == [True, False, False, True, True]
    assert batch.combined.linewidth == together.linewidth
    assert_holds(batch.combined.linewidth, LASER.linewidth)
    assert seen[-1][0] == seen[-1][1]


def test_files_with_another_fibre_are_not_combined(traces, tmp_path):
    paths = [dshlab.write(tmp_path / f"{n}", replace(traces[0], delay=n * DELAY)) for n in (1, 2)]
    assert "its delay is 10 µs" in dshlab.analyze_files(paths, combine=True)[1].error


def test_segments_are_averaged_and_a_cut_is_named(traces, together, tmp_path):
    joined = replace(traces[0], samples=np.concatenate([trace.samples[:] for trace in traces]))
    path = dshlab.write(tmp_path / "a", joined)
    description = json.loads(path.read_text())
    description["captures"].append({"core:sample_start": 2**15})
    description["annotations"].append({"core:sample_start": 2**20})
    path.write_text(json.dumps(description))
    (row,) = dshlab.analyze_files(path, DELAY)
    assert row.result.linewidth == together.linewidth
    assert codes(row.result) == codes(together) | {"truncated"}


def test_cross_spectrum_of_two_channels(traces, tmp_path):
    first = traces[0].samples[:]
    second = first + 0.01 * abs(first[0]) * np.random.default_rng(0).standard_normal(len(first))
    np.savez(tmp_path / "a.npz", fs=SETUP.sample_rate, one=first, two=second)
    one, two = (dshlab.Trace(samples, SETUP.sample_rate) for samples in (first, second))
    (row,) = dshlab.analyze_files(tmp_path / "a.npz", DELAY, cross="two")
    assert row.result.linewidth == dshlab.analyze(one, DELAY, cross=two).linewidth
    assert "another channel" in dshlab.analyze_files(tmp_path / "a.npz", cross="one")[0].error


def test_a_bad_setting_is_not_blamed_on_the_files(paths):
    with pytest.raises(dshlab.DshlabError, match="unknown method"):
        dshlab.analyze_files(paths, method="guess")


def assert_same_on(executor, paths, table, together):
    rows = dshlab.analyze_files(paths, DELAY, executor=executor)
    assert [row.error for row in rows] == [row.error for row in table]
    assert rows[2].result.linewidth.value == pytest.approx(table[2].result.linewidth.value)
    combined = dshlab.analyze_files(paths, DELAY, combine=True, executor=executor).combined
    assert combined.linewidth.value == pytest.approx(together.linewidth.value)


def test_threads(paths, table, together):
    with ThreadPoolExecutor(2) as executor:
        assert_same_on(executor, paths, table, together)


@pytest.mark.thorough
def test_a_local_dask_cluster(paths, table, together):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert_same_on(client.get_executor(), paths, table, together)
