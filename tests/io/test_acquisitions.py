"""What is not one plain and whole acquisition, and files that are named but not read."""

import bz2
import gzip
import struct

import numpy as np
import pytest
import sample_files as files
import scipy.io.wavfile
from sample_files import CODES, IQ, RATE, REAL

import dshlab

VOLTS, PAIRS = REAL / 2 + 3, CODES.T.astype("<i2").tobytes()
NOISE = np.random.default_rng(0).bytes(4000)


@pytest.fixture
def save(tmp_path):
    def write(data, name="a"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return write


def keysight_h5(**attributes):
    scope = {"XInc": 1 / RATE, "YInc": 0.5} | attributes
    return files.hdf5({"Waveforms/C/CData": REAL}, {"Waveforms/C": scope})


AVERAGED, PIECED = "switch averaging off", "real-time mode"
REFUSED = [
    (files.trc(fields=[(148, "i", 16)]), AVERAGED),
    (files.scope_bin([(b"1", 0, 1, VOLTS)], fields=[(4, "I", 3), (16, "I", 16)]), AVERAGED),
    (files.isf(mode="Average mode"), AVERAGED),
    (files.wfm(fields=[(134, "2I", 16, 16)]), AVERAGED),
    (keysight_h5(WaveformType=3, Count=16), AVERAGED),
    (files.hdf5({"v": VOLTS}, {"v": {"averages": 16}}), AVERAGED),
    (files.wfm(fields=[(764, "i", 2)]), PIECED),
    (keysight_h5(WaveformType=2), "sample mode"),
    (files.trc(fields=[(196, "4s", b"dBm")]), "levels in dB"),
    (files.scope_bin([(b"1", 0, 1, VOLTS)], fields=[(52, "I", 5)]), "levels in dB"),
    (files.hdf5({"v": VOLTS}, {"v": {"units": "dBm"}}), "levels in dB"),
]


@pytest.mark.parametrize(("data", "advice"), REFUSED, ids=[advice for _, advice in REFUSED])
def test_what_is_no_plain_acquisition_is_refused(save, data, advice):
    with pytest.raises(dshlab.DshlabError, match=advice):
        dshlab.read(save(data), sample_rate=RATE)


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"TraceArithmetics": "eRS_TRACE_ARITHMETICS_AVERAGE"}, AVERAGED),
        ({"DecimationMode": "eRS_DECIMATION_MODE_PEAK_DETECT"}, "sample mode"),
        ({"EnhancementMode": "eRS_ENHANCEMENT_MODE_EQUIVALENT_TIME"}, PIECED),
    ],
)
def test_so_it_is_from_an_rs_oscilloscope(save, changes, advice):
    description, samples = files.rohde_schwarz_scope(**changes)
    save(samples, "a.Wfm.bin")
    with pytest.raises(dshlab.DshlabError, match=advice):
        dshlab.read(save(description, "a.bin"))


def test_an_rs_oscilloscopes_channels_take_turns_and_its_acquisitions_follow_each_other(save):
    description, _ = files.rohde_schwarz_scope(
        MultiChannelExport="eRS_ONOFF_ON", NumberOfAcquisitions=2, RecordLength=600
    )
    slots = (
        b'<Prop Name="MultiChannelExportState" I_0="A_ON" I_1="A_OFF" I_2="A_ON"/>'
        b'<Prop Name="MultiChannelVerticalOffset" I_0="0" I_1="0" I_2="12.65"/></Group>'
    )
    rows = np.pad(CODES.T.reshape(2, 600, 2), ((0, 0), (20, 20), (0, 0)))
    save(struct.pack("<2I", 0, 640) + rows.astype("i1").tobytes(), "a.Wfm.bin")
    traces = dshlab.read_segments(save(description.replace(b"</Group>", slots), "a.bin"), 1)
    np.testing.assert_array_equal([t.samples[:] for t in traces], CODES[1].reshape(2, -1) / 2)


def test_only_valid_points_and_acquired_segments_are_read(save):
    padded = dshlab.read(save(files.trc(fields=[(124, "2i", 10, 999)])))
    np.testing.assert_array_equal(padded.samples[:], VOLTS[10:1000])
    for aborted in (
        files.trc(segments=2, fields=[(128, "i", 599), (174, "H", 4)]),
        files.wfm(frames=4, fields=[(146, "2I", 4, 2)]),
    ):
        segments = [trace.samples[:] for trace in dshlab.read_segments(save(aborted))]
        np.testing.assert_array_equal(segments, VOLTS[:600].reshape(2, -1))


def test_a_file_that_was_not_closed_gives_what_it_holds(save):
    tdms = bytearray(files.tdms({"v": VOLTS}))
    struct.pack_into("<q", tdms, tdms.rindex(b"TDSm") + 12, -1)
    wav = files.wav(files.chunk(b"data", PAIRS, 0))
    for data, expected in ((tdms[:-803], VOLTS[:-101]), (wav[:-3], IQ[:-1] / 2**15)):
        np.testing.assert_array_equal((trace := dshlab.read(save(data))).samples[:], expected)
        assert trace.metadata["truncated"]


@pytest.mark.parametrize(
    ("number", "zero", "scale"),
    [("u1", 128, 2**7), ("i2", 0, 2**15), ("i4", 0, 2**31), ("f4", 0, 1)],
)
def test_stereo_from_scipy_is_iq_unless_a_side_is_chosen(save, number, zero, scale):
    stereo = np.ascontiguousarray(CODES.T + zero, number)
    path = save(files.written(lambda file: scipy.io.wavfile.write(file, 48_000, stereo)))
    for options, expected in (
        ({}, IQ),
        ({"channel": "right"}, CODES[1]),
        ({"iq": (1, 0)}, 1j * IQ.conj()),
    ):
        trace = dshlab.read(path, **options)
        np.testing.assert_array_equal(trace.samples[:], expected / scale)
        assert trace.sample_rate == 48_000


@pytest.mark.parametrize("dtype", [None, "int16"])
@pytest.mark.parametrize(
    ("name", "start", "cause"),
    [
        ("a.wfm", b"\xa5\xa5\x38\0", "Rigol .wfm.*CSV"),
        ("a.wfm", b"\x10\x27\0\0", "Keysight.*CSV"),
        ("a.bin", struct.pack("<5i", 2, 1, 0, 0, 0), "Siglent .bin.*CSV"),
        ("a", b"%WDF", "Yokogawa .wdf.*CSV"),
        ("a", gzip.compress(NOISE), "compressed"),
        ("a", bz2.compress(NOISE), "compressed"),
    ],
    ids=range(6),
)
def test_a_format_that_is_not_read_is_named_and_never_taken_for_samples(
    save, name, start, cause, dtype
):
    with pytest.raises(dshlab.DshlabError, match=cause) as error:
        dshlab.read(save(start + NOISE, name), sample_rate=RATE, dtype=dtype)
    assert "--dtype" not in str(error.value) or "leave out" in str(error.value)


@pytest.mark.parametrize("name", files.examples())
def test_no_header_is_taken_for_samples(save, name):
    with pytest.raises(dshlab.DshlabError, match="leave out dtype"):
        dshlab.read(save(files.examples()[name][0]), sample_rate=RATE, dtype="int8")
