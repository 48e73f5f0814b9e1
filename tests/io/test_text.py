import io

import numpy as np
import pytest

import dshlab

RATE, COUNT = 2.5e8, 300
TIME = np.arange(COUNT) / RATE
A, B = np.random.default_rng(0).standard_normal((2, COUNT)).round(4)


def rows(pattern="{t:.6e},{a:.4f},{b:.4f}", time=TIME):
    return "".join(
        pattern.format(t=t, ms=t * 1e3, us=t * 1e6, ns=t * 1e9, n=n, a=a, b=b, mv=a * 1e3) + "\n"
        for n, (t, a, b) in enumerate(
            zip(time, np.resize(A, len(time)), np.resize(B, len(time)), strict=True)
        )
    )


def edited(text, line, new):
    lines = text.split("\n")
    lines[line - 1 : line] = new
    return "\n".join(lines)


def german(text):
    return text.replace(",", ";").replace(".", ",")


def saved(array, **options):
    np.savetxt(buffer := io.StringIO(), array, **options)
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(text, *arguments, function=dshlab.read, **options):
        (tmp_path / "a").write_bytes(text if isinstance(text, bytes) else text.encode())
        return function(tmp_path / "a", *arguments, **options)

    return read


CLEAN = "t_s,A,B\n" + rows()
MICRO = "Zeit (µs),Kanal ä,B\n" + rows("{us:.3f},{a},{b}")
BESIDE = ["Record Length,3.0e+02", "Sample Interval,4.0e-09", "Source,CH1"] + [","] * (COUNT - 3)
SAME = {
    "clean": CLEAN,
    "no header": rows(),
    "no last line end": CLEAN.rstrip(),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": german(CLEAN),
    "tabs and decimal commas": german(CLEAN).replace(";", "\t"),
    "blanks and decimal commas": german(CLEAN).replace(";", "  "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "quoted": '"t","A","B"\n' + rows('"{t}","{a}","{b}"'),
    "quoted decimal commas": "t,A\n" + rows('"{t:.6e}";"{a}"').replace(".", ",").replace(";", ","),
    "trailing separators": CLEAN.replace("\n", ",\n") + ",,,\n,,,\n",
    "padded with NUL": CLEAN.replace(",", "\0,"),
    "typeset minus": CLEAN.replace("-", "−"),
    "empty rows": CLEAN.replace("\n", "\n\n"),
    "preamble and footer": "sep=,\nRun 7\n12\n1,2\n\nGain,2\n" + CLEAN + "\nmean,0.1,0.2\nEND\n",
    "long preamble": "key,1\n" * 5000 + CLEAN,
    "unit row": "Time,A,B\n(ms),(mV),(V)\n\n" + rows("{ms},{mv:.1f},{b}"),
    "names with blanks": "# Time [ns] A [V] B [V]\n" + rows("{ns:.0f} {a} {b}"),
    "unit in the name": "timeMs,A\n" + rows("{ms},{a}"),
    "unit in the preamble": "Time unit: ms\nt,A\n" + rows("{ms},{a}"),
    "remark below the names": "t (ms),A\n# started\n" + rows("{ms},{a}"),
    "a setting in place of names": "Sample interval (ns),4\n" + rows("{t},{a}"),
    "a remark in place of names": "Recorded for 10 ms, second run\n" + rows("{t},{a}"),
    "numpy": saved(np.c_[TIME, A], header="t,v"),
    "pandas": ",time,A\n" + rows("{n},{t},{a}"),
    "pandas without names": "0,1\n" + rows("{t},{a}"),
    "time last": "A,B,time/us\n" + rows("{a},{b},{us}"),
    "a column of words": "t,A,state\n" + rows("{t},{a},ok"),
    "a column of dates": "t,A,day\n" + rows("{t},{a},01.02.2{n:03}"),
    "three digits": "t,A\n" + rows("{t:.2e},{a}"),
    "stamps repeat": "Sample Interval,4e-9\nt,A\n" + rows("{t:.7f},{a}"),
    "stamps are all zero": "# fs = 250 MHz\nt,A\n" + rows("{t:.3f},{a}"),
    "stamps outvote the header": "Sample rate,1e9\nt,A\n" + rows("{t},{a}"),
    "decimated below its header": "Sample rate,2.5e10\nt,A\n" + rows("{t},{a}"),
    "seconds, whatever the header": "Horizontal Units,us\nSecond,Value\n" + rows("{t},{a}"),
    "the header names the unit": "Sample rate,2.5e8\ntime,A\n" + rows("{us},{a}"),
    "one column": "Sampling rate (MHz): 250\n" + rows("{a}"),
    "one column with decimal commas": "dt = 4,0 ns\n" + german(rows("{a}")),
    "rigol": "X,CH1,Start,Increment,\nSequence,Volt,0,4e-9\n" + rows("{n},{a},"),
    "siglent": "Sample Interval,CH1:0.000000004\nHorizontal Units,us\nSecond,Volt\n"
    + rows("{t},{a}"),
    "infiniivision": "x-axis,1\nsecond,Volt\n-8e-9,\n-4e-9,\n" + rows("{t},{a}"),
    "yokogawa": "BlockSize,300\nSampleRate,2.5e8\nHOffset,-2e-3\n" + rows(",{a}"),
    "dsview": "; Sample rate: 250 MHz\n Channel 0 (Unit: mV)\n" + rows("{mv:.1f}"),
    "volts in the preamble": "Vertical Units,mV\nt,A\n" + rows("{t},{mv:.1f}"),
    "a setting's unit": "Sample rate: 250 MHz\nRange: 500 (mV)\n" + rows("{a}"),
    "a count while averaging is off": "Acquire Mode,Sample\nAverages,16\n" + CLEAN,
    "digilent's decimation": "#Sample Mode: Average\n" + CLEAN,
    "old tektronix": "\n".join(map(",,".join, zip(BESIDE, rows("{t},{a},").split(), strict=True))),
    **{name: MICRO.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{name: MICRO.encode(name) for name in ("cp1252", "cp850")},
    "gbk": ("时间(μs),电压\n" + rows("{us},{a}")).encode("gbk"),
}


@pytest.mark.parametrize("form", SAME)
def test_each_form_reads_as_the_clean_file(read, form):
    trace = read(SAME[form])
    assert trace.sample_rate == RATE
    np.testing.assert_allclose(trace.samples[:], A, rtol=1e-15)


@pytest.mark.parametrize(
    "text",
    [
        "t,I,Q\n" + rows(),
        "t,Q (V),I (V)\n" + rows("{t},{b},{a}"),
        "t,ch1_real,ch1_imag\n" + rows(),
        "XDelta\t4e-9\nInputZoom\t1\nY\n" + rows("{a}\t{b}"),
        "XDelta\t4e-9\nInputZoom\tTRUE\nY\n" + rows("{a}\t{b}\t"),
        saved(A + 1j * B, header="fs=250e6"),
        "t,z\n" + rows("{t},{a}{b:+}i"),
    ],
    ids=range(7),
)
def test_complex_channels(read, text):
    trace = read(text)
    assert trace.sample_rate == RATE
    np.testing.assert_array_equal(trace.samples[:], A + 1j * B)


def test_channels_by_number_name_and_pair(read):
    for key in (1, "B", "b"):
        np.testing.assert_array_equal(read(CLEAN, key).samples[:], B)
    np.testing.assert_array_equal(read(MICRO.encode("cp1252"), "Kanal ä").samples[:], A)
    np.testing.assert_array_equal(read("x-axis,1,2\n" + rows(), "CH1").samples[:], A)
    np.testing.assert_array_equal(read(CLEAN, iq=("B", 0)).samples[:], B + 1j * A)
    np.testing.assert_array_equal(read(rows("{a},{b}"), 1, RATE).samples[:], B)
    np.testing.assert_array_equal(read("3,4\n-5,6\n7,-8\n1,2\n", 1, RATE).samples[:], [4, 6, -8, 2])


def test_a_hole_costs_only_its_channel(read):
    text = edited(CLEAN, 101, [f"{TIME[99]},{A[99]},"])
    np.testing.assert_array_equal(read(text).samples[:], A)
    with pytest.raises(dshlab.DshlabError, match="line 101 lacks a value"):
        read(text, 1)


def test_segments(read):
    triggers = "".join(f"#{n},01-Jan-2024 00:00:00,0\n" for n in range(3))
    lecroy = f"LECROYWR,1,Waveform\nSegments,3,SegmentSize,100\n{triggers}Time,Ampl\n"
    for text in (
        lecroy + rows("{t},{a}", TIME + np.arange(COUNT) // 100 * 1e-3),
        rows("{t},{a}", np.tile(TIME[:100], 3)),
    ):
        traces = read(text, function=dshlab.read_segments)
        np.testing.assert_array_equal([trace.samples[:] for trace in traces], A.reshape(3, 100))
        assert traces[2].sample_rate == RATE


@pytest.mark.parametrize("stamp", ["{t:.3e}", "{t:.6e}", "{t:.7f}", "{t:g}", "{t}"])
@pytest.mark.parametrize("rate", [1e9, 122.88e6, 1e9 / 3.7])
def test_few_digits_are_not_uneven_sampling(read, stamp, rate):
    time = (np.arange(20_000) - 4321.3) / rate
    assert read(rows(stamp + ",{a}", time)).sample_rate == pytest.approx(rate, rel=2e-6)


def test_a_file_longer_than_one_chunk(read):
    text = rows("{t:.9e},{a},{b},", np.arange(50_000) / RATE)
    np.testing.assert_array_equal(read(text).samples[:], np.resize(A, 50_000))
    with pytest.raises(dshlab.DshlabError, match="line 49000 has 'x'"):
        read(edited(text, 49_000, ["0,x,0,"]))


JITTER = TIME + np.random.default_rng(1).uniform(-0.3, 0.3, COUNT) / RATE
REFUSED = [
    (edited(CLEAN, 52, []), "uneven .sample 50 "),
    (edited(rows("{t:g},{a}", TIME / 4), 151, []), "uneven .sample 150 "),
    (edited(CLEAN, 52, [CLEAN.split()[51]] * 2), "uneven .sample 51 "),
    (rows(time=TIME + (np.arange(COUNT) >= 200) * 1e-3), "uneven .sample 200 "),
    (rows(time=JITTER), "uneven"),
    (rows(time=TIME * (1 + TIME * 1e4)), "uneven"),
    (edited(CLEAN, 3, ["4e-9,oops,1"]), "line 3 has 'oops'"),
    (edited(MICRO, 2, ["n/a,0.5,0.5"]), "line 2 has 'n/a'"),
    (edited(MICRO, 2, ["#DIV/0!,0.5,0.5"]), "line 2 has '#DIV/0!'"),
    (edited(MICRO, 2, [",0.5,0.5"]), "300 samples for 299 time stamps"),
    (edited(CLEAN, 200, ["0,1,2,3"]), "line 200 has more cells"),
    (edited(german(CLEAN), 200, ["0,1;1.234;2"]), "line 200 has '1.234'"),
    (CLEAN + CLEAN, "line 302 has 't_s'"),
    (CLEAN[:-3], "truncated"),
    (CLEAN[:-12], "truncated"),
    ("Record Length,1000\n" + CLEAN, "truncated"),
    (rows("{t:.9f},{a}").replace(".", ","), "separator or a decimal mark"),
    ("5,3\n2,7\n4,1\n", "separator or a decimal mark"),
    ("time,A\n" + rows("{us},{a}"), "names no unit"),
    ("time (min),A\n" + rows("{t},{a}"), "no known unit"),
    ("t,A\n" + rows("{t:.6f},{a}"), "too few digits"),
    ("Sample rate: 250,000,000 Hz\n" + rows("{a},{b}"), "sample rate is missing"),
    ("Frequency (Hz),Level\n" + rows("{ns},{a}"), "spectrum"),
    ("Time (s),Power (dBm)\n" + rows("{t},{a}"), "spectrum"),
    (rows("{ns},Hz,{a},dBm"), "spectrum"),
    (rows("{ns:.0f},-7{n}.5"), "spectrum"),
    ("LECROYWR,1,Waveform\nTime,Ampl\n" + rows("{ns},{a}"), "spectrum"),
    ("Point Format,ENV\n" + CLEAN, "envelope"),
    ("in s,C1 in V\n" + rows("{t},{a}\n{t},9"), "envelope"),
    ("Acquisition Mode,Average\n" + CLEAN, "averaging off"),
    ("% Time span 1 us, Normal acquisition mode, 16 averages\n" + CLEAN, "averaging off"),
    ("Sampling Mode,Equivalent Time\n" + CLEAN, "real-time"),
    *(
        (edited(CLEAN, 99, [f"{TIME[97]},{v},0"]), "over-range")
        for v in ("∞", "-∞", "9.9E37", "OL")
    ),
    *((edited(CLEAN, 2, [f"0,{v},0"]), "over-range") for v in ("∞", "-∞")),
    (rows("{t:.6e};{n},5"), "one decimal mark"),
    (rows("{t:.6e};1 {n:03},5"), "thousands"),
    (rows("{t},7{n}.5-"), "minus sign in front"),
    ("t,CH1 min,CH1 max\n" + rows(), "envelope"),
    ("% Moku:Lab Phasemeter\nt,I,Q\n" + rows(), "phasemeter"),
    (",".join(map(str, A)), "down a column"),
    ("0.5," * 2**15, "limit of 65536"),
    ("remark\n" * 2**18 + CLEAN, "limit for a preamble"),
    ("Written in 2024 by\nnobody at all\n", "no rows of numbers"),
    ("t\n" + rows("{t}"), "no sampled waveform"),
]


@pytest.mark.parametrize(("text", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refusals_name_the_cause(read, text, cause):
    with pytest.raises(dshlab.DshlabError, match=f"a: .*{cause}"):
        read(text)
