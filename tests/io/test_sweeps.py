"""Analyzers' exports of one known trace, written from descriptions of their layouts."""

import contextlib

import numpy as np
import pytest
import sample_files as files

import dshlab

FREQUENCY = np.linspace(70e6, 90e6, 201)
NOISE = np.random.default_rng(0).normal(0, 0.5, 201)
DBM = (-30 - 10 * np.log10(1 + ((FREQUENCY - 80e6) / 1e5) ** 2) + NOISE).round(3)
WATTS = 10 ** (DBM / 10) / 1e3
VOLTS = np.sqrt(50 * WATTS)


def rows(pattern="{hz:.0f},{dbm}", kept=slice(None)):
    return "".join(
        pattern.format(
            hz=f, khz=f / 1e3, mhz=f / 1e6, ghz=f / 1e9, dbm=dbm, low=dbm - 9, w=w, mw=w * 1e3,
            v=v, uv=v * 1e6, dbv=20 * np.log10(v), dbuv=20 * np.log10(v * 1e6), n=n,
        )
        + "\n"
        for n, (f, dbm, w, v) in enumerate(np.c_[FREQUENCY, DBM, WATTS, VOLTS][kept].tolist())
    )  # fmt: skip


def x_series(detector="Average", average="Power (RMS)", mode="Trace Average", measure="3dB"):
    return (
        "Trace\nSwept SA\nA.14.06,N9020A\n526 B25 P26,01\nSegment,0\nNumber of Points,201\n"
        "Sweep Time,0.05\nStart Frequency,70000000\nStop Frequency,90000000\nAverage Count,20\n"
        f"Average Type,{average}\nRBW,30000\nRBW Filter,Gaussian\nRBW Filter BW,{measure}\n"
        f"VBW,300000\nPhase Noise Optimization,Fast\nTrace Type,{mode}\nDetector,{detector}\n"
        "Trace Name,Trace1\nX Axis Units,Hz\nY Axis Units,dBm\nDATA\n" + rows()
    )


def rohde_schwarz(*traces, mode="ANALYZER", unit="dBm"):
    text = (
        f"Type;FSV-7;\nVersion;3.40;\nMode;{mode};\nCenter Freq;80000000.000000;Hz\n"
        "Span;20000000.000000;Hz\nStart;70000000.000000;Hz\nStop;90000000.000000;Hz\n"
        "Ref Level;-10.000000;dBm\nRBW;30000.000000;Hz\nVBW;300000.000000;Hz\nSWT;0.050000;s\n"
        f"Sweep Count;20;\nx-Unit;Hz;\ny-Unit;{unit};\n"
    )
    for number, (detector, pattern) in enumerate(traces, 1):
        text += f"Trace {number};;\nTrace Mode;{'CLR/WRITE' if detector else 'BLANK'};\n"
        text += f"Detector;{detector};\nValues;201;\n{rows(pattern)}" if detector else ""
    return text


ESA = (
    "05/12/11 10:11:12,c:\\TRACE001.CSV\nTitle:,\nModel:,E4407B\nSerial Number:,MY41440000\n"
    "Center Frequency:,80000000,Hz\nSpan:,20000000,Hz\nResolution Bandwidth:,30000,Hz\n"
    "Video Bandwidth:,30000,Hz\nReference Level:,0.00000e+00,dBm\nSweep Time:,5.0e-02,Sec\n"
    "Num Points:,201\n\n\n,Trace1,Trace2\nHz,dBm,dBm\n" + rows("{hz:.0f},{dbm},-2.14748e+03")
)
FIELDFOX = (
    "! FILETYPE CSV\n! VERSION 1.0,1\n! NAME Keysight Technologies\n! MODEL N9918A\n"
    "! Application SA\n! CHECKSUM 1234\n! DATA Freq,{},SA Blank\n! FREQ UNIT Hz\n"
    "! DATA UNIT dBm\nBEGIN\n" + rows("{hz:.0f},{dbm},-200") + "END\n"
)
HANDHELD = (
    "Name,Sweep,\nInstrument,FSH8 - 100000/008,\nCenter Frequency,80000000,Hz\n"
    "Span,20000000,Hz\nRBW,30000,Hz\nVBW,300000,Hz\nSWT,0.05,s\nTrace Mode,Clear / Write,\n"
    "Trace Detector,RMS,\n\nFreq. [Hz],Magnitude [dBm],\n" + rows("{hz:.0f},{dbm},")
)
SIGLENT = (
    "Machine Module,SSA3021X\nY Axis Scale,LOG\nY Axis Unit,dBm\nImpedance,50\n"
    "Number of Points,201\nSweep Time(s),0.05\nStart Frequency,70000000\n"
    "Stop Frequency,90000000\nAverage Type,Log Pwr\nRBW,30000\nVBW,30000\nTrace Name,Trace A\n"
    "Trace Type,Clear Write\nDetector,Pos Peak\nTrace Data\n" + rows()
)
RMS = ("RMS", "{hz:.0f};{dbm};")
NONE = (None, None, None)
# By name: the text, and its RBW, detector and averaging.
EXPORTS = {
    "X-series": (x_series(), (3e4, "rms", "power")),
    "X-series, preset": (x_series("Normal", "Log-Pwr (Video)", "Clearwrite"), (3e4, "peak", "log")),
    "X-series, held": (x_series("Sample", "Voltage", "Maxhold"), (3e4, "sample", "max")),
    "X-series, 6 dB": (x_series(measure="6dB"), (3e4 / np.sqrt(2), "rms", "power")),
    "ESA": (ESA, (3e4, None, None)),
    "N9340B": (ESA.replace(",", "\0,").replace("\n", "\0\n"), (3e4, None, None)),
    "FieldFox": (FIELDFOX.format("SA Clear-Write"), NONE),
    "FieldFox, held": (FIELDFOX.format("SA Max Hold"), (None, None, "max")),
    "R&S": (rohde_schwarz(RMS), (3e4, "rms", "power")),
    "R&S, decimal commas": (rohde_schwarz(RMS).replace(".", ","), (3e4, "rms", "power")),
    "R&S, commas": (rohde_schwarz(RMS).replace(";", ","), (3e4, "rms", "power")),
    "R&S, auto peak": (
        rohde_schwarz((None, ""), ("AUTOPEAK", "{hz};{dbm};{low}")), (3e4, "peak", None),
    ),
    "R&S handheld": (HANDHELD, (3e4, "rms", "power")),
    "Rigol": (rows("{hz:e},Hz,{dbm:e},dBm"), NONE),
    "Siglent": (SIGLENT, (3e4, "peak", "log")),
    "LeCroy FFT": (
        "Run 2\nLECROYWR,1,Waveform\nSegments,1,SegmentSize,201\nTime,Ampl\n" + rows(), NONE,
    ),
    "Tektronix FFT": (
        "Model,MSO64\nHorizontal Units,Hz\nSample Interval,1e5\nRecord Length,201\n"
        "Vertical Units,dBm\n\nTIME,MATH1\n" + rows(), NONE,
    ),
    "Keysight FFT": ("x-axis,FFT\nHertz,dBV\n" + rows("{hz},{dbv}"), NONE),
    "bare": (rows(), NONE),
    "bare, a title": ("Laser 2\n\n" + rows(), NONE),
    "minima and maxima": (
        "f (Hz),Min (dBm),Max (dBm)\n" + rows("{hz},{low},{dbm}"), (None, "peak", None),
    ),
    "equal extremes": ("f (Hz),Min (dBm),Max (dBm)\n" + rows("{hz},{dbm},{dbm}"), NONE),
    "RBW in an unnamed unit": ("RBW,0.03\nf (MHz),P (dBm)\n" + rows("{mhz},{dbm}"), NONE),
    "a photodetector": ("Detector: balanced (positive output)\n" + rows(), NONE),
    "FFT of a record": ("Sample rate,2e8\nf (Hz),U (V)\n" + rows("{hz},{v}"), NONE),
    "falling": (rows("{hz} {dbm}", slice(None, None, -1)), NONE),
    "pandas": (",freq_mhz,power_dbm\n" + rows("{n},{mhz},{dbm}"), NONE),
    "level first": ("Level (dBm),Frequency (kHz)\n" + rows("{dbm},{khz}"), NONE),
    "levels alone": ("Start,70 MHz\nStop,90 MHz\nRBW,30 kHz\n" + rows("{dbm}"), (3e4, None, None)),
    "a remark": ("# RBW = 30 kHz, detector: sample\n" + rows(), (3e4, "sample", None)),
    "GHz, dBµV": ("f (GHz),U (dBµV)\n" + rows("{ghz},{dbuv}"), NONE),
    "W": ("f (Hz),P (W)\n" + rows("{hz},{w}"), NONE),
    "mW": ("f/MHz,P/mW\n" + rows("{mhz},{mw}"), NONE),
    "V": ("Frequency [Hz];Amplitude [V]\n" + rows("{hz};{v}"), NONE),
    "µV": ("Frequency,Level\nkHz,µV\n" + rows("{khz},{uv}"), NONE),
}  # fmt: skip


@pytest.fixture
def save(tmp_path):
    def write(data):
        (tmp_path / "a").write_bytes(data if isinstance(data, bytes) else data.encode())
        return tmp_path / "a"

    return write


def assert_trace(sweep, level=DBM):
    np.testing.assert_allclose(sweep.frequency, FREQUENCY, rtol=1e-7)
    np.testing.assert_allclose(sweep.power_dbm, level, atol=1e-4)


def assert_settings(sweep, rbw, *words):
    assert sweep.rbw == (rbw and pytest.approx(rbw, rel=1e-4))
    assert (sweep.detector, sweep.averaging) == words


@pytest.mark.parametrize("name", EXPORTS)
def test_each_export_gives_the_trace_and_its_settings(save, name):
    text, settings = EXPORTS[name]
    assert_trace(sweep := dshlab.read_sweep(save(text)))
    assert_settings(sweep, *settings)
    with pytest.raises(dshlab.DshlabError, match=r"a spectrum.*read_sweep"):
        dshlab.read(save(text))


def test_each_trace_has_its_own_detector(save):
    path = save(rohde_schwarz(RMS, (None, ""), ("SAMPLE", "{hz};{low};")))
    assert_trace(third := dshlab.read_sweep(path, "Trace 3"), DBM - 9)
    assert (dshlab.read_sweep(path).detector, third.detector) == ("rms", "sample")


def test_uneven_frequencies_and_one_pass_below_the_other(save):
    kept = np.r_[0:90:7, 90:110, 110:201:9]
    sweep = dshlab.read_sweep(save(rows(kept=kept)))
    np.testing.assert_array_equal([sweep.frequency, sweep.power_dbm], [FREQUENCY[kept], DBM[kept]])
    assert_trace(dshlab.read_sweep(save(rows() + rows("{hz},{low}")), segment=1), DBM - 9)


@pytest.mark.parametrize("level", [DBM.round(), DBM + 107, (DBM + 30) / 4], ids=range(3))
def test_a_line_tells_a_bare_table_from_a_record(run, save, level):
    path = save("".join(f"{f - 7e7},{v}\n" for f, v in zip(FREQUENCY, level, strict=True)))
    assert "a sweep of 201 points" in run("info", path).stdout
    assert "201 real samples" in run("info", path, "--sample-rate", "1MHz").stdout
    np.testing.assert_array_equal(dshlab.read_sweep(path).power_dbm, level)


def test_an_fft_may_have_no_power_at_zero(save):
    assert_trace(dshlab.read_sweep(save("f (Hz),P (dBm)\n0,-inf\n" + rows())))


def test_arrays_and_an_oscilloscopes_binary_fft(save):
    arrays = {"freq_MHz": FREQUENCY / 1e6, "power_dBm": DBM, "rbw": 3e4}
    for data in (
        files.mat(arrays),
        files.hdf5(arrays),
        files.written(lambda file: np.savez(file, **arrays)),
    ):
        assert_trace(sweep := dshlab.read_sweep(save(data)))
        assert sweep.rbw == 3e4
    sweep = dshlab.read_sweep(save(files.trc(x_unit=b"Hz")))
    np.testing.assert_allclose(sweep.frequency, np.arange(1200) / files.RATE, rtol=1e-6)
    np.testing.assert_array_equal(sweep.power_dbm, files.REAL / 2 + 3)


REFUSED = [
    ("Offset (Hz),L (dBc/Hz)\n" + rows(), "dBc/Hz"),
    (rohde_schwarz(RMS, mode="Phase Noise", unit="dBc/Hz"), "dBc/Hz"),
    ("Offset Frequency (Hz),L(f)\n" + rows(), "dBc/Hz"),
    ("Phase noise in dBc/Hz\n" + rows(), "dBc/Hz"),
    (SIGLENT.replace("Frequency,70000000", "Frequency,90000000"), "zero span"),
    ("f (Hz),S (Hz^2/Hz)\n" + rows("{hz},{w}"), "frequency noise"),
    ("Wavelength (nm),Level (dBm)\n" + rows("{mhz},{dbm}"), "optical"),
    (x_series("Negative Peak"), "RMS detector"),
    ("Time (s),Level (dBm)\n" + rows("{n}e-3,{dbm}"), "zero span"),
    ("Frequency (Hz),Level (dBm)\n" + rows("8e7,{dbm}"), "zero span"),
    (rows("{mhz},{dbm}"), "name no unit"),
    (rows("{hz},{w}"), "watts or volts"),
    ("f (Hz),P (W)\n" + rows(), "negative"),
    ("t (s),U (V)\n" + rows("{n}e-6,{v}"), "dshlab.read"),
    *(
        (text[: text.index("\n", len(text) // 2) + 1], "truncated")
        for text in (x_series(), ESA, SIGLENT, rohde_schwarz(RMS), EXPORTS["FieldFox"][0])
    ),
]


@pytest.mark.parametrize(("text", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refusals_name_the_cause(save, text, cause):
    with pytest.raises(dshlab.DshlabError, match=f"a: .*{cause}"):
        dshlab.read_sweep(save(text))


@pytest.mark.parametrize("name", ["X-series", "ESA", "FieldFox", "R&S", "Rigol", "Siglent"])
def test_a_cut_or_corrupted_export_gives_a_sweep_or_an_error(save, name):
    data, rng = EXPORTS[name][0].encode(), np.random.default_rng(0)
    for size in rng.integers(1, len(data), 6):
        with contextlib.suppress(dshlab.DshlabError):
            dshlab.read_sweep(save(files.corrupted(data, rng)))
        with contextlib.suppress(dshlab.DshlabError):
            level = dshlab.read_sweep(save(data[:size])).power_dbm
            assert len(level) == len(DBM) or name == "Rigol"  # which states no length
            # A cut within the last number cannot be seen if the numbers differ in length.
            np.testing.assert_allclose(level[:-1], DBM[: len(level) - 1])


@pytest.mark.parametrize(
    ("name", "axis", "first", "settings"),
    [
        ("other/fsp_two_lasers.CSV", (28e6, 36e6, 501), -93.405, (3e3, "sample", None)),
        ("other/hp8591a.txt", (50.0255e6, 70.0255e6, 401), -67.19, NONE),
        (
            "spectrum_keysight_csv/N9038A_AllTraces.csv",
            (30e6, 300e6, 1001),
            15.910 - 106.990,  # from dBµV
            (120e3 / np.sqrt(2), "peak", "max"),
        ),
    ],
)
def test_public_traces(captures, name, axis, first, settings):
    sweep = dshlab.read_sweep(captures / name)
    np.testing.assert_allclose(sweep.frequency, np.linspace(*axis))
    assert sweep.power_dbm[0] == pytest.approx(first, abs=1e-3)
    assert_settings(sweep, *settings)


def test_a_public_phase_noise_export_is_refused(captures):
    with pytest.raises(dshlab.DshlabError, match="dBc/Hz"):
        dshlab.read_sweep(captures / "spectrum_rs_dat/PN_FALC_100MHz.DAT")
