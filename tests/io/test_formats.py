import gzip
import json
import os
import pickle
import struct
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import h5py
import nptdms
import numpy as np
import pytest
import sample_files as files
import sigmf
from sample_files import CENTRE, CODES, IQ, RATE, REAL

import dshlab

EXAMPLES, PAIRED = files.examples(), files.paired_examples()
PAIRS = CODES.T.astype("<i2").tobytes()


@pytest.fixture
def save(tmp_path):
    def write(data, name="nameless"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return write


def assert_samples(traces, expected):
    assert len(traces) == len(expected)
    for trace, samples in zip(traces, expected, strict=True):
        np.testing.assert_allclose(trace.samples[:], samples, rtol=1e-6)


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_format_is_known_by_content_and_reads_alike_in_blocks(save, name):
    data, expected = EXAMPLES[name]
    assert_alike_in_blocks(dshlab.read(save(data)), expected)


@pytest.mark.parametrize("name", PAIRED)
def test_either_file_of_a_pair_opens_both(save, name):
    with pytest.raises(dshlab.DshlabError, match=r"missing: put .* beside it"):
        dshlab.read(save(PAIRED[name][0], name))
    paths = {name: save(data, name) for name, (data, _) in PAIRED.items()}
    assert_alike_in_blocks(dshlab.read(paths[name]), PAIRED[name][1])


def assert_alike_in_blocks(trace, expected):
    assert trace.sample_rate == pytest.approx(RATE, rel=1e-7)
    np.testing.assert_array_equal(trace.samples[:], expected)
    assert trace.samples[:].dtype == trace.samples.dtype
    edges = [0, *sorted(np.random.default_rng(1).integers(0, 1200, 9)), 1200]
    with ThreadPoolExecutor(3) as pool:
        blocks = pool.map(lambda a, b: trace.samples[a:b], edges, edges[1:])
    np.testing.assert_array_equal(np.concatenate(list(blocks)), expected)


def test_public_files(captures):
    for entry in json.loads((captures / "manifest.json").read_text(encoding="utf-8")):
        path, expected = captures / entry["path"], entry["expected"]
        if not expected:
            word = entry["kind"].replace("averaged", "average of")
            with pytest.raises(dshlab.DshlabError, match=f": it (holds|is) .*{word}"):
                dshlab.read(path)
            continue
        rate = expected.get("sample_rate_hz")
        last = expected.get("n_channels", 1) - 1
        traces = dshlab.read_segments(path, 0, None if rate else 1.0)
        assert [len(t) for t in traces] == [expected["n_samples"]] * expected.get("n_segments", 1)
        assert traces[0].sample_rate == pytest.approx(rate or 1.0, rel=2e-5)
        assert traces[0].center_frequency == pytest.approx(expected.get("center_frequency_hz"))
        first = [complex(*np.ravel(value)) for value in expected.get("first_samples", [])]
        np.testing.assert_allclose(traces[0].samples[: len(first)], first, rtol=1e-5)
        dshlab.read(path, last, 1.0)
        with pytest.raises(dshlab.DshlabError, match="no channel"):
            dshlab.read(path, last + 1, 1.0)


@pytest.mark.parametrize("kind", "cr")
@pytest.mark.parametrize(
    "number",
    ["i8", "u8"]
    + [
        f"{n}_{order}" for n in ("f32", "f64", "i16", "i32", "u16", "u32") for order in ("le", "be")
    ],
)
def test_every_sigmf_type_reads_as_in_the_reference_library(save, kind, number):
    stored = (">" if "be" in number else "<") + f"{number[0]}{int(number[1:3]) // 8}"
    data = save((CODES.T + 120).astype(stored).tobytes(), "a.sigmf-data")
    header = {"core:datatype": kind + number, "core:num_channels": 2, "core:version": "1.2.0"}
    meta = save(files.sigmf_meta([{"core:sample_start": 0}], **header), "a.sigmf-meta")
    expected = sigmf.fromfile(str(meta), skip_checksum=True).read_samples()
    assert_samples([dshlab.read(meta), dshlab.read(data, 1)], expected.T)


def test_sigmf_captures_are_segments_with_their_own_tuning_and_headers(save):
    save(b"HEAD" + PAIRS[:2000] + b"XX" + PAIRS[2000:] + b"END", "a.dat")
    captures = [
        {"core:sample_start": 0, "core:frequency": 1e6, "core:header_bytes": 4},
        {"core:sample_start": 500, "core:frequency": 2e6, "core:header_bytes": 2},
    ]
    meta = save(files.sigmf_meta(captures, **{"core:dataset": "a.dat", "core:trailing_bytes": 3}))
    traces = dshlab.read_segments(meta)
    assert_samples(traces, np.split(IQ / 2**15, [500]))
    assert [trace.center_frequency for trace in traces] == [1e6, 2e6]
    assert (len(dshlab.read(meta)), len(dshlab.read(meta, segment=1))) == (500, 700)
    with pytest.raises(dshlab.DshlabError, match="no segment 2"):
        dshlab.read(meta, segment=2)


def test_a_cut_recording_of_our_own_is_named(tmp_path):
    meta = dshlab.write(tmp_path / "a", dshlab.Trace(IQ, RATE))
    assert len(dshlab.read(tmp_path / "a")) == len(IQ)
    os.truncate(tmp_path / "a.sigmf-data", 1600)
    with pytest.raises(dshlab.DshlabError, match="truncated"):
        dshlab.read(meta)


def test_iq_tar_layouts(save):
    polar = files.iq_tar(CODES.T.astype("<f4").tobytes(), "polar", "float32")
    assert_samples([dshlab.read(save(polar))], [REAL / 2 * np.exp(1j * CODES[1])])
    assert_samples([dshlab.read(save(files.iq_tar(PAIRS, "real", channels=2)), 1)], [CODES[1] / 2])
    two = dshlab.read(save(files.iq_tar(PAIRS, channels=2, samples=600)), 1)
    assert_samples([two], [IQ[1::2] / 2])
    assert two.center_frequency == CENTRE


def test_iqw_in_either_order(save):
    tone = np.exp(0.3j * np.arange(1000)).astype("c8")
    blocks = save(np.r_[tone.real, tone.imag].tobytes(), "a.iqw")
    alternating = save(tone.tobytes(), "b.iqw")
    assert_samples([dshlab.read(blocks, sample_rate=1)], [tone])
    assert_samples([dshlab.read(alternating, sample_rate=1, dtype="cf32_le")], [tone])
    with pytest.raises(dshlab.DshlabError, match="cf32_le"):
        dshlab.read(alternating, sample_rate=1)


@pytest.mark.parametrize(
    ("dtype", "data", "expected"),
    [
        ("ci16_le", PAIRS, IQ / 2**15),
        (">i2", REAL.astype(">i2").tobytes(), REAL / 2**15),
        (np.complex64, IQ.astype("c8").tobytes(), IQ),
        ("cu8", (CODES.T + 128).astype("u1").tobytes(), IQ / 128),
    ],
    ids=range(4),
)
def test_raw_binary(save, dtype, data, expected):
    assert_samples([dshlab.read(save(data), sample_rate=1, dtype=dtype)], [expected])
    with pytest.raises(dshlab.DshlabError, match="--dtype"):
        dshlab.read(save(data), sample_rate=1)


SEGMENTED = {
    "trc": files.trc(segments=12),
    "wfm": files.wfm(frames=12),
    "bin": files.scope_bin(
        [(b"1", n + 1, 1, part / 2 + 3) for n, part in enumerate(np.split(REAL, 12))]
    ),
    "h5": files.hdf5(
        {f"Waveforms/C/C Seg{n + 1}Data": part for n, part in enumerate(np.split(REAL, 12))},
        {"Waveforms/C": {"XInc": 1 / RATE, "YInc": 0.5, "YOrg": 3, "NumSegments": 12}},
    ),
    "mat": files.mat({"Channel_1": {"Data": REAL.reshape(12, -1).T / 2 + 3, "XInc": 1 / RATE}}),
}


@pytest.mark.parametrize("name", SEGMENTED)
def test_segments_are_never_joined(save, name):
    assert_samples(dshlab.read_segments(save(SEGMENTED[name])), np.split(REAL / 2 + 3, 12))


def test_tiq_acquisitions_and_bandwidths(save):
    traces = dshlab.read_segments(save(files.tiq((500, 700))))
    assert_samples(traces, np.split(IQ / 2, [500]))
    assert (traces[1].center_frequency, traces[1].bandwidth) == (CENTRE, 1e6)
    vsa = {"Y": IQ, "XDelta": 1 / RATE, "FreqValidMin": 7.95e7, "FreqValidMax": 8.1e7}
    assert dshlab.read(save(files.mat(vsa))).bandwidth == 1.5e6
    scope = {"Waveforms/C": {"XInc": 1 / RATE, "SavedInterpFactor": 16}}
    assert dshlab.read(save(files.hdf5({"Waveforms/C/CData": REAL}, scope))).bandwidth == RATE / 32


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_time_runs_along_the_longer_axis(save, order, turn):
    matrix = np.asarray(turn(CODES), order=order)
    npy = files.written(lambda file: np.save(file, matrix))
    for data in (npy, files.mat({"m": matrix}), files.hdf5({"m": matrix})):
        path = save(data)
        assert_samples([dshlab.read(path, 1, RATE)], [CODES[1]])
        assert_samples([dshlab.read(path, sample_rate=RATE, iq=(0, 1))], [IQ])


def test_variables_by_name_with_their_time_axis(save):
    variables = {"gains": [1, 2, 3], "a": REAL, "t_us": np.arange(1200) / 2, "b": CODES[1]}
    record = np.rec.fromarrays(list(variables.values())[1:], names=list(variables)[1:])
    for data in (
        files.mat(variables),
        files.mat({"run": variables}, do_compression=True),
        files.hdf5({f"run/{name}": value for name, value in variables.items()}),
        files.hdf5({"table": record}),
        files.written(lambda file: np.savez(file, **variables)),
        files.written(lambda file: np.save(file, record)),
    ):
        traces = [dshlab.read(save(data))]
        assert_samples(traces, [REAL])
        traces = [dshlab.read(save(data), "B")]
        assert_samples(traces, [CODES[1]])
        assert traces[0].sample_rate == RATE
        with pytest.raises(dshlab.DshlabError, match=r"no channel 'c': choose from 0 \S*a, 1 \S*b"):
            dshlab.read(save(data), "c")


@pytest.mark.parametrize("text", [str, np.bytes_], ids=["variable length", "fixed length"])
def test_hdf5_attributes_state_units(save, text):
    arrays = {"t": np.arange(1200) / 2e3, "v": REAL}
    path = save(files.hdf5(arrays, {"t": {"units": text("ms")}, "v": {"units": text("mV")}}))
    assert_samples([trace := dshlab.read(path)], [REAL / 1e3])
    assert trace.sample_rate == RATE


def test_a_second_curve_and_a_placeholder_step(save):
    both = save(files.isf("Ch1", "ENV") + b";" + files.isf("Ch2"))
    assert_samples([dshlab.read(both, "ch2")], [REAL / 2 + 3])
    with pytest.raises(dshlab.DshlabError, match="sample rate is missing"):
        dshlab.read(save(files.tdms({"a": REAL}, step=1.0)))


def test_tdms_with_large_chunks_reads_as_in_the_reference_library(save):
    a, b = np.random.default_rng(0).standard_normal((2, 300_000))
    path = save(files.tdms({"a": a.astype("f4"), "b": b}))
    data = bytearray(files.written(lambda file: one_segment(file, a, b)))
    data[4] |= 0x20  # the same bytes, taken as interleaved
    for file in (path, save(bytes(data), "interleaved")):
        reference = nptdms.TdmsFile.read(file)["scope"]
        for name in "ab":
            samples = dshlab.read(file, name, RATE).samples
            np.testing.assert_array_equal(samples[490:200_000], reference[name][490:200_000])


def one_segment(file, a, b):
    with nptdms.TdmsWriter(file) as writer:
        writer.write_segment([nptdms.ChannelObject("scope", *c) for c in (("a", a), ("b", b))])


def npy_claiming(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return files.written(lambda f: np.lib.format.write_array_header_1_0(f, header)) + bytes(800)


def hdf5_made(make):
    def save(file):
        with h5py.File(file, "w") as root:
            make(root)

    return files.written(save)


LAUGHS = '<!DOCTYPE a [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>'
REFUSED = [
    (b"", "empty"),
    (files.trc(record_type=9), "envelope"),
    (files.trc(record_type=1), "RIS"),
    (files.trc(x_unit=b"Hz"), "spectrum"),
    (files.wfm(storage=1), "envelope"),
    (files.wfm(x_unit=b"Hz"), "spectrum"),
    (files.isf(points="ENV"), "envelope"),
    (files.scope_bin([(b"1", 0, 2, REAL)]), "envelope"),
    (files.scope_bin([(b"1", 0, 1, REAL)]) + bytes(4000), "cannot be trusted"),
    (files.mat({"Y": REAL, "XDelta": 10, "XDomain": 1}), "spectrum"),
    (files.mat({"S0": REAL, "S1": REAL}), "spectrum"),
    (files.mat({"freq": np.arange(1200) * 1e3, "level": REAL}), "spectrum"),
    (files.mat({"t": np.delete(np.arange(1201), 70) / RATE, "v": REAL}), "uneven .sample 70 "),
    (files.mat({"cube": np.ones((3, 3, 3))}), "no waveform"),
    (files.iq_tar(PAIRS, prolog=LAUGHS), "entities"),
    (files.iq_tar(PAIRS, samples=10**15), "truncated"),
    (files.iq_tar(PAIRS, channels=10**9), "limit"),
    (files.sigmf_meta(**{"core:dataset": "../secret"}), "same folder"),
    (files.sigmf_meta(**{"dshlab:format_version": 3}), "newer"),
    (files.sigmf_meta(), "samples are missing"),
    (b'{"core:' + b" " * 2**24 + b"}", "limit of 16 MiB"),
    (b'{"core:x":' + b"[" * 10**5 + b"}", "damaged"),
    (pickle.dumps(REAL), "pickle"),
    (files.written(lambda f: np.save(f, np.array([print, 1], object))), "pickle"),
    (npy_claiming((10**14,)), "truncated"),
    (files.mat({})[:128] + struct.pack("<2I", 14, 2**32 - 8), "truncated"),
    (hdf5_made(lambda f: f.create_dataset("v", (10**13,), "f4", chunks=(999,))), "truncated"),
    (hdf5_made(lambda f: f.create_dataset("v", (99,), "u1", external="other")), "other files"),
    (hdf5_made(lambda f: f.update(v=h5py.ExternalLink("other", "v"))), "no sampled waveform"),
]


@pytest.mark.parametrize(("data", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refusals_name_the_cause(save, data, cause):
    with pytest.raises(dshlab.DshlabError, match=f"nameless: .*{cause}"):
        dshlab.read(save(data), sample_rate=RATE)


def test_an_archive_is_not_extracted(save, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    path = save(files.tar({"../a.sigmf-meta": files.sigmf_meta(), "../a.sigmf-data": PAIRS}))
    assert_samples([dshlab.read(path)], [IQ / 2**15])
    assert {item.name for item in tmp_path.rglob("*")} == {"here", "nameless"}


@pytest.mark.parametrize(("name", "module"), [("keysight.h5", "h5py"), ("a.tdms", "nptdms")])
def test_a_missing_extra_gives_the_install_command(save, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(dshlab.DshlabError, match=f"pip install {module}"):
        dshlab.read(save(EXAMPLES[name][0]))


def test_a_file_that_changes_after_opening_is_refused(save):
    trace = dshlab.read(save(files.tiq()))
    save(files.trc())
    with pytest.raises(dshlab.DshlabError, match="nameless: it has changed"):
        trace.samples[:10]


LONG = (np.arange(3_000_000) % 1009).astype(float)


@pytest.mark.parametrize(
    "make",
    [
        lambda: files.written(lambda file: np.save(file, LONG)),
        lambda: files.written(lambda file: np.savez_compressed(file, v=LONG)),
        lambda: files.mat({"v": LONG}, do_compression=True),
        lambda: files.hdf5({"v": LONG}, compression="gzip", compression_opts=1),
        lambda: files.tdms({"v": LONG}),
        lambda: files.wav(files.chunk(b"data", LONG.tobytes()), channels=1, width=8, encoding=3),
        lambda: gzip.compress(
            files.tar(
                {
                    "a.sigmf-meta": files.sigmf_meta(**{"core:datatype": "rf64_le"}),
                    "a.sigmf-data": LONG.tobytes(),
                }
            ),
            1,
        ),
    ],
    ids=["npy", "npz", "mat", "hdf5", "tdms", "wav", "sigmf.gz"],
)
def test_long_records_stay_on_disk(save, make):
    path = save(make())
    tracemalloc.start()
    try:
        samples = dshlab.read(path, sample_rate=1).samples
        for start in np.random.default_rng(0).integers(0, len(LONG), 12):
            np.testing.assert_array_equal(samples[start : start + 50_000], LONG[start:][:50_000])
        assert tracemalloc.get_traced_memory()[1] < LONG.nbytes / 3
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"channel": -1}, "no channel -1"),
        ({"channel": 1.5}, "no channel 1.5"),
        ({"sample_rate": 0}, "positive"),
        ({"iq": "01"}, "two channels"),
        ({"iq": (0, 0)}, "different"),
        ({"iq": (0, 1), "channel": 1}, "not both"),
        ({"dtype": "object"}, "unknown sample type"),
        ({"dtype": "int16"}, "its own sample type"),
    ],
)
def test_bad_arguments(save, options, cause):
    with pytest.raises(dshlab.DshlabError, match=cause):
        dshlab.read(save(EXAMPLES["keysight.bin"][0]), **options)
