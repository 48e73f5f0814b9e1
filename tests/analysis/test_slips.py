"""Everyday slips: each ends in the right answer, or in words that name the cause."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from beats import LASER, SETUP, assert_holds, beat, codes
from scipy import signal

import dshlab
from dshlab import DshlabError, Trace, analyze

RATE, DELAY, N = SETUP.sample_rate, SETUP.delay, 2**15


@pytest.fixture(scope="module")
def z():
    return beat(samples=N).samples[:]


@pytest.fixture(scope="module")
def spool():
    """25 km of fibre in a record of ten delays."""
    return beat(replace(LASER, linewidth=1e4), 60_000, delay=122e-6, sample_rate=50e6, floor=1e-11)


@pytest.mark.parametrize(
    ("rate", "delay"),
    [(RATE / 1e6, None), (RATE / 1e6, DELAY), (RATE / 1e3, DELAY), (RATE * 1e6, None), (RATE, 5)],
)
def test_an_absurd_unit_is_refused(z, rate, delay):
    with pytest.raises(DshlabError, match=r"unit (of time )?is probably wrong"):
        analyze(Trace(z, rate), delay)


def test_a_rate_in_kilohertz_is_doubted(z):
    assert "unit_suspect" in codes(analyze(Trace(z, RATE / 1e3)))


@pytest.mark.parametrize("hint", [None, 122e-9])
def test_a_long_fibre_is_found_in_a_short_record(spool, hint):
    result = analyze(spool, hint)
    assert_holds(result.delay, 122e-6, within=1e-3)
    assert_holds(result.linewidth, 1e4, within=0.15)
    slips = {"unit_suspect", "delay_mismatch"}
    assert codes(result) & slips == (slips if hint else set())


def test_kilometres_as_metres_give_no_false_limit_where_the_record_hides_the_delay(spool):
    result = analyze(replace(spool, samples=spool.samples[:20_000]), 122e-9)
    assert "unit_suspect" in codes(result)
    assert result.linewidth.high > 0.9e4


def test_a_named_beat_is_obeyed_beside_a_stronger_one():
    scope = {"real": True, "sample_rate": 500e6, "delay": 1e-6, "floor": 1e-12}
    other = beat(dshlab.sim.Laser(2e4), beat_frequency=60e6, **scope).samples
    wanted = beat(dshlab.sim.Laser(2e3), seed=2, beat_frequency=120e6, **scope).samples
    result = analyze(Trace(other + 0.3 * wanted, 500e6), 1e-6, beat_frequency=120e6)
    assert result.source.beat_frequency_hz == pytest.approx(120e6, abs=1e5)
    assert_holds(result.linewidth, 2e3)


def test_a_named_beat_that_is_not_there_is_refused(z):
    with pytest.raises(DshlabError, match=r"at the -3 MHz given, but there is one at 1[67]\d"):
        analyze(Trace(z, RATE), DELAY, beat_frequency=-3e6)


@pytest.mark.parametrize(("delay", "real"), [(1e-6, False), (1e-4, False), (1e-6, True)])
def test_a_short_record_is_told_its_whole_need_at_once(delay, real):
    x = beat(samples=2**16, delay=delay, real=real, beat_frequency=4e5 if real else 80e6).samples
    with pytest.raises(DshlabError, match="too short") as refusal:
        analyze(Trace(x[:500], RATE), delay)
    needed = int(re.search(r"at least .* \((\d+) samples", str(refusal.value))[1])
    assert analyze(Trace(x[:needed], RATE), delay).linewidth.high > 0


def table(*columns):
    names = ",".join(["Time", *(f"CH{i + 1}" for i in range(len(columns)))])
    rows = np.column_stack([np.arange(N) / RATE, *columns])
    np.savetxt("a.csv", rows, "%.9g", ",", header=names, comments="")
    return "a.csv"


def test_a_beat_in_another_channel_is_pointed_to(run):
    noise = np.random.default_rng(0).normal(0, 1e-3, N)
    path = table(noise, noise[::-1], beat(samples=N, real=True, beat_frequency=2e6).samples)
    error = run("analyze", path).stderr
    assert re.search(r"channel CH1: no beat note.*\(CH3\) holds one at 2 MHz.*--channel 2", error)


def test_columns_that_are_i_and_q_are_pointed_to(run):
    slow = beat(samples=N, center_frequency=80e6 - 1e3).samples
    assert "--iq 0,1" in run("analyze", table(slow.real, slow.imag)).stderr


@pytest.mark.parametrize("offset", [0.0, 170e3, 2e6])
def test_interleaved_integers_are_named(offset):
    pairs = beat(samples=N, center_frequency=80e6 - offset).samples.view(np.float32)
    with pytest.raises(DshlabError, match="I and Q in turn"):
        analyze(Trace(np.rint(1e5 * pairs).astype(np.int16), RATE), DELAY)


@pytest.mark.parametrize("cycles", [0.02, 0.15, 0.25, 0.35, 0.47])
def test_a_real_beat_is_not_taken_for_interleaved(cycles):
    trace = beat(samples=N, real=True, beat_frequency=cycles * RATE)
    assert analyze(trace, DELAY).source.beat_frequency_hz == pytest.approx(cycles * RATE, rel=0.01)


def test_nor_is_one_that_is_clipped_to_a_square_wave():
    x = beat(samples=N, real=True, beat_frequency=0.0513 * RATE).samples
    assert "clipping" in codes(analyze(Trace(np.clip(x, -0.01, 0.01), RATE), DELAY))


@pytest.mark.parametrize(
    ("make", "advice"),
    [
        (lambda noise: 8e7 + 1e4 * noise, "--quantity frequency"),
        (lambda noise: np.cumsum(noise), "--quantity phase"),
        (lambda noise: -90 + noise + 50 / (1 + np.linspace(-50, 50, N) ** 2), "a spectrum in dBm"),
        (lambda noise: noise, "check the light"),
    ],
)
def test_what_a_record_without_a_beat_holds_is_named(make, advice):
    with pytest.raises(DshlabError, match=advice):
        analyze(Trace(make(np.random.default_rng(0).standard_normal(N)), RATE), DELAY)


def test_a_mask_is_not_dropped(z):
    with pytest.raises(DshlabError, match="mask"):
        Trace(np.ma.masked_array(z, np.arange(N) > 9), RATE)
    assert len(Trace(np.ma.masked_array(z), RATE)) == N


def test_scipys_welch_can_be_fitted(z):
    f, psd = signal.welch(dshlab.demodulate(Trace(z, RATE)).values, RATE, nperseg=1024)
    segments = 2 * N // 1024 - 1
    spectrum = dshlab.Spectrum(f, psd, f[1], 1.9 * segments, 0.47 * segments)
    assert_holds(dshlab.fit_spectrum(spectrum.between(0, 3.5e6), DELAY).linewidth, LASER.linewidth)
    for wrong, cause in [
        (lambda: (f, psd), "expected a Spectrum"),
        (lambda: replace(spectrum, psd=psd[1:]), "as long"),
        (lambda: replace(spectrum, psd=10 * np.log10(psd)), "decibels"),
        (lambda: replace(spectrum, frequency=np.fft.fftfreq(len(f))), "one-sided"),
    ]:
        with pytest.raises(DshlabError, match=cause):
            dshlab.fit_spectrum(wrong(), DELAY)


ODD = [0, -1, 1, 2, 1e-300, 1e-30, 1e-9, 1e30, 1e300, 10**400, math.nan, math.inf, True, "1", 1j]
USUAL = {
    "delay": DELAY, "delay_uncertainty": 0.1, "filter": 1, "beat_frequency": 2e5, "seed": 1,
    "low": 1e4, "high": 2e6, "rate": RATE, "bandwidth": 8e6, "center_frequency": 8e7,
    "linewidth": 1e3, "flicker": 1e8, "exponent": 1, "floor": 2e-10, "fixed delay": DELAY,
}  # fmt: skip


@pytest.mark.parametrize("name", USUAL)
def test_no_value_of_any_option_ends_in_a_traceback(z, name):
    rng = np.random.default_rng([1, *name.encode()])
    kinds = [
        lambda n: Trace(z[:n], RATE),
        lambda n: Trace(z[:n].real, RATE),
        lambda n: Trace(np.angle(z[:n]), RATE, quantity="phase"),
    ]
    for value in [*ODD, *(USUAL[name] * 10 ** rng.uniform(-4, 4, 4))]:
        trace, known = kinds[rng.integers(3)](2**13), {}
        options = {
            "delay": DELAY,
            "method": rng.choice(["likelihood", "consistency"], p=[0.8, 0.2]),
        }
        if name in ("rate", "bandwidth", "center_frequency"):
            known = {name.replace("rate", "sample_rate"): value}
        elif name in ("low", "high"):
            options["band"] = (value, None) if name == "low" else (None, value)
        elif name in ("linewidth", "flicker", "exponent", "floor", "fixed delay"):
            options["fixed"] = {name.split()[-1]: value}
        else:
            options[name] = value
        try:
            result = analyze(replace(trace, **known), **options)
        except DshlabError:
            continue
        assert 0 <= result.linewidth.low <= result.linewidth.high < math.inf, (value, options)
        assert "nan" not in result.summary()
        assert result.to_dict()["linewidth_hz"]["high"] == result.linewidth.high
