"""A cut or corrupted file gives a trace or a DshlabError, and allocates nothing on its say-so."""

import contextlib
import tracemalloc

import numpy as np
import pytest
import sample_files as files
from sample_files import corrupted

import dshlab

PAIRED = {name: data for name, (data, _) in files.paired_examples().items()}
EXAMPLES = {name: data for name, (data, _) in files.examples().items()} | PAIRED
EXAMPLES["a.iqw"] = files.CODES.astype("<f4").tobytes()
EXAMPLES["a.sigmf-meta"] = files.sigmf_meta([{}, {"core:sample_start": 600}])


def read_all(path):
    traces = dshlab.read_segments(path, sample_rate=files.RATE)
    for trace in traces:
        assert len(trace.samples[:]) == len(trace)
    return np.concatenate([trace.samples[:] for trace in traces])


@pytest.fixture
def path(tmp_path, name):
    (tmp_path / "a.sigmf-data").write_bytes(files.CODES.astype("<i2").tobytes())
    for other, data in PAIRED.items():
        (tmp_path / other).write_bytes(data)
    return tmp_path / name


@pytest.mark.parametrize("name", EXAMPLES)
def test_corrupted(path, name):
    rng = np.random.default_rng(list(name.encode()))
    for trial in range(12 if name.endswith((".csv", ".txt")) else 60):
        path.write_bytes(corrupted(EXAMPLES[name], rng))
        if trial % 4 == 0:  # tracing is slow
            tracemalloc.start()
        try:
            with contextlib.suppress(dshlab.DshlabError):
                read_all(path)
            assert tracemalloc.get_traced_memory()[1] < 2**26
        finally:
            tracemalloc.stop()


@pytest.mark.parametrize("name", sorted(set(EXAMPLES) - {"a.iqw"}))
def test_cut(path, name):
    """Where the format states its length, a cut is named; else what is left is unchanged."""
    data = EXAMPLES[name]
    path.write_bytes(data)
    whole = read_all(path)
    for size in [1, 9, *np.random.default_rng(len(data)).integers(1, len(data), 12)]:
        path.write_bytes(data[:size])
        try:
            samples = read_all(path)
        except dshlab.DshlabError as error:
            cause = str(error).removeprefix(f"cannot read {path}")
            assert "truncated" in cause or size < 512, size
        else:
            assert len(samples) == len(whole) or name.endswith((".csv", ".txt"))
            # Nothing tells a number that was cut from a last line that lacks its line end.
            cut_number = name.endswith((".csv", ".txt")) and data[size - 1 : size + 1].isdigit()
            sure = len(samples) - cut_number
            np.testing.assert_array_equal(samples[:sure], whole[:sure])


def test_corrupted_public_files(captures, tmp_path):
    rng = np.random.default_rng(0)
    for original in sorted(captures.glob("*/*")):
        data = original.read_bytes()
        if len(data) < 250_000:
            for damaged in (
                data[: rng.integers(len(data))],
                *(corrupted(data, rng) for _ in "123"),
            ):
                (tmp_path / original.name).write_bytes(damaged)
                with contextlib.suppress(dshlab.DshlabError):
                    read_all(tmp_path / original.name)
