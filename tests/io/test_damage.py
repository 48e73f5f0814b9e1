"""A cut or corrupted file gives a trace or a DshlabError, and allocates nothing on its say-so."""

import contextlib
import tracemalloc

import numpy as np
import pytest
import sample_files as files

import dshlab

PAIRED = {name: data for name, (data, _) in files.paired_examples().items()}
EXAMPLES = {name: data for name, (data, _) in files.examples().items()} | PAIRED
EXAMPLES["a.iqw"] = files.CODES.astype("<f4").tobytes()
EXAMPLES["a.sigmf-meta"] = files.sigmf_meta([{}, {"core:sample_start": 600}])
EXTREMES = [b"\xff\xff\xff\x7f", b"\xff" * 8, bytes(4), b"\0\0\0\x40", b"9e999", b"-1", b'"', b"\n"]


def corrupted(data, rng):
    """A few bytes changed, lost or added; mostly near the ends, where the structure is."""
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        reach = min(len(data), rng.choice([64, 400, 1000, len(data)]))
        at = rng.integers(reach) if rng.random() < 0.8 else len(data) - 1 - rng.integers(reach)
        new = rng.bytes(1) if rng.random() < 0.6 else EXTREMES[rng.integers(len(EXTREMES))]
        data[at : at + (len(new) if rng.random() < 0.9 else rng.integers(9))] = new
    return bytes(data)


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
            np.testing.assert_array_equal(samples, whole[: len(samples)])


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
