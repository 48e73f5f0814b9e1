"""Set-ups that mislead: pick-up, self-homodyne receivers and a phase modulator.

The photocurrents are written out here from a random walk of the phase, without the simulator.
"""

import json

import numpy as np
import pytest
from beats import assert_holds, codes

import dshlab

RATE, WIDTH, N = 100e6, 10e3, 2**17
SHORT, LONG = 5e-8, 1e-6  # s; the arc is 0.056 and 0.25 rad RMS
DRIVE = 2 * np.pi * 21.3e6 * np.arange(N) / RATE


def difference(delay, seed=0, width=WIDTH, lead=None):
    """The interferometer's phase. It is made eight times finer, and only its band is kept.

    It is of the same laser and moment as the phase behind a longer delay `lead`.
    """
    lag, start = (round(8 * time * RATE) for time in (delay, lead or delay))
    rng = np.random.default_rng(seed)
    walk = np.cumsum(rng.normal(0, np.sqrt(2 * np.pi * width / (8 * RATE)), 8 * N + start))
    return np.fft.irfft(np.fft.rfft(walk[start:] - walk[start - lag : -lag])[: N // 2 + 1], N) / 8


def real(volts, seed=1, noise=1e-3):
    return dshlab.Trace(volts + np.random.default_rng(seed).normal(0, noise, N), RATE)


def hybrid(phase):
    return np.cos(phase) + 0.15, 1.1 * np.sin(phase + 0.08) - 0.05


def coupler(phase):
    """Two ports of a 3×3 coupler, 120° apart, on DC-coupled photodiodes."""
    return 1.2 + np.cos(phase), 1.1 + 0.9 * np.cos(phase + 2 * np.pi / 3)


def homodyne(receiver, phase, power=1.0, **known):
    i, q = (real(power * port, seed).samples for seed, port in enumerate(receiver(phase), 2))
    return dshlab.Trace(i + 1j * q, RATE, **known)


def turning(receiver):
    return homodyne(receiver, np.linspace(0, 9, N) + difference(SHORT, 5))


def with_pickup(delay, pickup):
    return real(((np.exp(1j * difference(delay)) + pickup) * np.exp(1j * DRIVE)).real)


@pytest.mark.parametrize("pickup", [-0.1, 0.07 + 0.07j])
def test_pickup_is_removed_where_the_arc_shows_it(pickup):
    result = dshlab.analyze(with_pickup(LONG, pickup), LONG)
    assert_holds(result.linewidth, WIDTH, within=0.08)
    assert result.source.offset_corrected == pytest.approx(0.1, abs=0.01)


def test_pickup_that_only_tilts_a_short_arc_widens_the_interval():
    trace = real(
        ((np.exp(1j * difference(SHORT)) - 0.1 + 0.05j) * np.exp(1j * DRIVE)).real, 1, 5e-3
    )
    result = dshlab.analyze(trace, SHORT, fixed={"delay": SHORT})
    assert "pickup" in codes(result)
    assert_holds(result.linewidth, WIDTH)


@pytest.mark.parametrize("leak", [-0.03, 0.03])
def test_a_short_third_path_is_not_corrected_twice(leak):
    # The arc shows it as pick-up, and the notches as a third path.
    field = np.exp(1j * difference(2 * LONG)) + leak * np.exp(1j * difference(SHORT, lead=2 * LONG))
    trace = real((field * np.exp(1j * DRIVE)).real, 1, 1e-4)
    assert_holds(dshlab.analyze(trace, 2 * LONG).linewidth, WIDTH)


def test_a_spur_beside_a_quiet_beat_is_no_pickup():
    trace = real(np.cos(DRIVE + difference(SHORT, width=1.0)) + 0.1 * np.cos(1.02 * DRIVE))
    result = dshlab.analyze(trace, SHORT)
    assert "pickup" not in codes(result)
    assert not result.source.offset_corrected


def test_lost_samples_are_no_phase_modulator():
    kept = np.arange(N) + (np.arange(N) > 9000)
    assert "phase_jumps" in codes(dshlab.analyze(real(np.cos(DRIVE[1] * kept), 1, 1e-4), SHORT))


def test_a_dark_record_bounds_pickup_and_shows_spurs_and_floor():
    noise, spur = 0.02, 4e-3 * np.cos(DRIVE * 24.3 / 21.3)
    lit = ((np.exp(1j * difference(SHORT)) - 0.1) * np.exp(1j * DRIVE)).real
    dark = real(0.1 * np.cos(DRIVE + 1) + spur, 9, noise)
    result = dshlab.analyze(real(lit + spur, 1, noise), fixed={"delay": SHORT}, dark=dark)
    assert {"pickup", "spurious_signal"} <= codes(result)
    assert "3 MHz" in next(w.message for w in result.warnings if w.code == "spurious_signal")
    assert_holds(result.linewidth, WIDTH, within=0.6)
    assert result.source.dark_pickup == pytest.approx(0.1 / 0.9, rel=0.02)
    floor = 4 * noise**2 / RATE / 0.9**2
    assert result.source.dark_floor_rad2_per_hz == pytest.approx(floor, rel=0.05, abs=0)


def test_a_clean_dark_record_changes_nothing():
    trace = with_pickup(LONG, 0)
    plain, checked = (dshlab.analyze(trace, LONG, dark=dark) for dark in (None, real(0.0, 9)))
    assert checked.linewidth.high == pytest.approx(plain.linewidth.high, rel=1e-3)
    assert checked.warnings == plain.warnings


@pytest.mark.parametrize(
    ("dark", "cause"),
    [
        (lambda: with_pickup(SHORT, 0), "as much signal"),
        (lambda: dshlab.Trace(np.zeros(N), RATE / 2), "same settings"),
        (lambda: dshlab.Trace(np.zeros(900), RATE), "too short"),
        (lambda: np.zeros(N), "must be a Trace"),
    ],
)
def test_a_wrong_dark_record_is_refused(dark, cause):
    with pytest.raises(dshlab.DshlabError, match=cause):
        dshlab.analyze(with_pickup(SHORT, 0), SHORT, dark=dark())


@pytest.mark.parametrize("receiver", [hybrid, coupler])
@pytest.mark.parametrize("bias", [0.7, 3.5])
def test_a_calibrated_homodyne_receiver_behind_100_m(receiver, bias):
    trace = homodyne(receiver, bias + difference(4.9e-7))
    result = dshlab.analyze(trace, 4.9e-7, calibration=turning(receiver))
    assert_holds(result.linewidth, WIDTH, within=0.04)
    assert result.source.calibrated
    assert not codes(result) & {"uncalibrated_phase", "stale_calibration", "pickup"}


@pytest.mark.parametrize("receiver", [hybrid, coupler])
def test_an_uncalibrated_one_is_warned_of(receiver):
    result = dshlab.analyze(homodyne(receiver, 0.7 + difference(SHORT)), SHORT)
    assert "uncalibrated_phase" in codes(result)
    assert result.linewidth.low < WIDTH < result.linewidth.high


def test_a_phase_that_goes_round_calibrates_itself():
    result = dshlab.analyze(homodyne(coupler, np.linspace(0, 40, N) + difference(LONG)), LONG)
    assert "uncalibrated_phase" not in codes(result)
    assert_holds(result.linewidth, WIDTH, within=0.04)


def test_an_analyzer_needs_no_calibration():
    trace = homodyne(lambda p: (np.cos(p), np.sin(p)), difference(SHORT), center_frequency=80e6)
    assert "uncalibrated_phase" not in codes(dshlab.analyze(trace, SHORT))


def test_a_calibration_at_another_power_is_not_trusted():
    trace = homodyne(coupler, 0.7 + difference(SHORT), power=1.08)
    result = dshlab.analyze(trace, fixed={"delay": SHORT}, calibration=turning(coupler))
    assert_holds(result.linewidth, WIDTH)


def test_a_calibration_must_go_round():
    trace = homodyne(hybrid, difference(SHORT))
    with pytest.raises(dshlab.DshlabError, match="goes round"):
        dshlab.analyze(trace, SHORT, calibration=trace)


@pytest.mark.parametrize(
    ("bias", "delay", "width"),
    [(0.0, SHORT, WIDTH), (0.8, SHORT, WIDTH), (np.pi / 2, SHORT, 300.0), (2.0, LONG, 2e3)],
)
@pytest.mark.parametrize("told", [False, True])
def test_a_phase_modulator_is_refused(bias, delay, width, told):
    trace = real(np.cos(bias + difference(delay, width=width) + np.sin(DRIVE * 0.52)))
    with pytest.raises(dshlab.DshlabError, match="amplitude_modulated"):
        dshlab.analyze(trace, delay if told else None)


@pytest.mark.parametrize(("depth", "bias", "cycles"), [(0.3, 0.8, 0.16), (1.4, 0.05, 0.28)])
def test_so_is_a_weak_one_and_one_whose_second_harmonic_is_aliased(depth, bias, cycles):
    drive = depth * np.sin(2 * np.pi * cycles * np.arange(N))
    with pytest.raises(dshlab.DshlabError, match="amplitude_modulated"):
        dshlab.analyze(real(np.cos(bias + difference(2 * SHORT) + drive)), 2 * SHORT)


@pytest.mark.parametrize("cycles", [1 / 5, 1 / 4, 1 / 3, 2 / 5])
def test_a_quiet_laser_is_no_phase_modulator_wherever_its_harmonic_falls(cycles):
    wave = np.cos(2 * np.pi * cycles * np.arange(N) + 1)
    assert not dshlab.analyze(real(wave + 0.02 * wave**2), LONG).linewidth.resolved


def test_intensity_noise_is_no_phase_modulator():
    power = np.random.default_rng(4).normal(0, 0.02, N + 100)
    trace = real((1 + (power[100:] + power[:-100]) / 2) * np.cos(DRIVE))
    assert not dshlab.analyze(trace, LONG).linewidth.resolved


def test_calibration_and_dark_records_come_from_files_too(run):
    for name, seed in (("a", 0), ("b", 1)):
        dshlab.write(name, homodyne(coupler, 0.7 + difference(LONG, seed)))
    dshlab.write("turning", turning(coupler))
    dshlab.write("dark", homodyne(lambda phase: (0.6 + 0 * phase, 0.5), DRIVE))
    words = "--delay 1us --calibration turning.sigmf-meta --dark dark.sigmf-meta --combine --rin"
    outcome = run("analyze", "a.sigmf-meta", "b.sigmf-meta", *words.split(), "--json")
    printed = json.loads(outcome.stdout)
    assert printed["linewidth_hz"]["value"] == pytest.approx(WIDTH, rel=0.03)
    assert printed["source"]["calibrated"]
    floor = 4 * 1e-3**2 / RATE  # with an amplitude of one; the skew's correction changes both
    assert floor / 2 < printed["source"]["dark_floor_rad2_per_hz"] < 2 * floor
    assert printed["rin_per_hz"]
    assert "uncalibrated" in run("analyze", "a.sigmf-meta", "--delay", "1us").stderr
    assert "uncalibrated" not in run("analyze", "a.sigmf-meta", "--center", "80MHz").stderr
