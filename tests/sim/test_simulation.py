import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from sim_truth import PAPER, assert_follows, phase_and_amplitude

import dshlab
from dshlab import DshlabError
from dshlab.sim import Laser, RateEquationLaser, Setup, simulate, simulate_detectors

MODELS = ["spectral", "rate-equations"]
LASER = Laser(1e3, 1e8, 1.2, walk=1e10, bumps=((1e6, 3e5, 2e3),))
SETUP = Setup(1.2345e-6, 10e6, 2e-10)


def beat_phase_noise(laser, setup):
    def formula(f):
        response = 4 * np.sin(np.pi * f * setup.delay) ** 2
        return response * laser.frequency_noise(f) / f**2 + setup.floor

    return formula


@pytest.mark.parametrize("samples", [2**16, 2**21])  # drawn at once, and in two bands
def test_phase_spectrum(samples):
    phase, _ = phase_and_amplitude(simulate(LASER, SETUP, samples / 10e6, seed=1))
    edges = [3e3, 1e4, 3e4, 5e4, 7e4, 1e5, 2e5, 7e5, 9e5, 1.2e6, 2e6, 4e6]
    assert_follows(phase, 10e6, beat_phase_noise(LASER, SETUP), edges, 2**14)


def test_blocks_join_without_a_seam():
    # Its phase wanders over hundreds of radians, and has next to nothing at high frequencies.
    trace = simulate(Laser(0, walk=1e12), Setup(5e-5, 10e6), 0.06, seed=1)
    rough = np.diff(phase_and_amplitude(trace)[0], 3)
    assert np.abs(rough).max() < 6 * rough.std() < 1e-2


def test_a_tone_has_its_swing():
    trace = simulate(Laser(0, tones=((5e4, 2e3),)), replace(SETUP, floor=0), 0.03, seed=1)
    swing = 2 * 2e3 / 5e4 * np.sin(np.pi * 5e4 * SETUP.delay)
    assert phase_and_amplitude(trace)[0].std() == pytest.approx(swing / np.sqrt(2), rel=1e-3)


@pytest.mark.parametrize("model", MODELS)
def test_paper_laser_through_the_interferometer(model):
    setup = Setup(100.37e-9, 125e6)  # a whole number of neither samples nor steps
    phase, amplitude = phase_and_amplitude(simulate(PAPER, setup, 5e-4, seed=1, model=model))

    def intensity(f):
        return np.cos(np.pi * f * setup.delay) ** 2 * PAPER.intensity_noise(f)

    # Up either flank of a late notch, where a delay off by 0.4 ns would show by a half.
    for edges in ([5e5, 3e6, 9e6], [37e6, 39.3e6], [40.4e6, 42e6, 49e6]):
        assert_follows(phase, 125e6, beat_phase_noise(PAPER, setup), edges, 2**11, 0.01)
    for edges in ([5e5, 4e6], [6e6, 14e6], [36e6, 44e6]):
        assert_follows(amplitude, 125e6, intensity, edges, 2**11, 0.01)


@pytest.mark.parametrize("model", MODELS)
def test_one_source_moves_phase_and_amplitude_together(model):
    # Here the carriers' flicker outweighs all other noise.
    laser, setup = replace(PAPER, carrier_flicker=1e11, photon_flicker=0), Setup(2e-9, 125e6)
    phase, amplitude = phase_and_amplitude(simulate(laser, setup, 5e-5, seed=1, model=model))
    f, cross = signal.csd(amplitude, phase, 125e6, nperseg=2**8)
    ratio = cross / signal.welch(amplitude, 125e6, nperseg=2**8)[1]
    # dφ/dt = α/2 · d(ln P)/dt follows from the equations, as both are driven by the gain.
    expected = 1j * laser.alpha * np.tan(np.pi * f * setup.delay)
    assert np.mean(ratio[20:100] / expected[20:100]) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("real", [False, True])
def test_beat_frequency_amplitude_and_floor(real):
    tuning = {"real": True} if real else {"center_frequency": 3e6}
    setup = Setup(1e-6, 10e6, 1e-10, beat_frequency=2.1e6, amplitude=0.5, **tuning)
    trace = simulate(Laser(0), setup, 0.02, seed=1)
    assert trace.samples.dtype == (np.float32 if real else np.complex64)
    z = signal.hilbert(trace.samples) if real else trace.samples
    z = z * np.exp(-2j * np.pi * (2.1e6 - setup.tuning) / 10e6 * np.arange(len(z)))
    assert abs(z.mean()) == pytest.approx(0.5, rel=1e-3)
    assert_follows(np.angle(z / z.mean()), 10e6, lambda f: 1e-10, [1e4, 5e5, 1.8e6], 2**10)


def test_the_receiver_cuts_one_sideband_first():
    setup = Setup(1e-7, 10e6, center_frequency=77e6)
    z = simulate(Laser(0, tones=((2.5e6, 1e4),)), setup, 1e-3, seed=1).samples
    lines = np.abs(np.fft.fft(z)) / (0.1 * len(z))  # a bin is 1 kHz
    assert lines[500] == pytest.approx(1e4 / 2.5e6 * np.sin(np.pi / 4), rel=1e-3)
    assert lines[5500] < 1e-6  # where the upper one would alias to


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("detuning", [0.9, -2, 8, 1000.1])
def test_a_beat_out_of_the_band_leaves_only_noise(model, detuning):
    setup = Setup(1e-6, 1e8, 1e-10, center_frequency=80e6 + detuning * 1e8)
    z = simulate(PAPER, setup, 5e-5, seed=1, model=model).samples / 0.1
    # The skirts pass 3/8 of their power.
    assert np.mean(np.abs(z) ** 2) == pytest.approx(1e-10 * 1e8 * 0.875, rel=0.06)


def test_detectors_share_the_beat_and_not_the_noise():
    traces = simulate_detectors(LASER, SETUP, 0.01, 3, seed=1)
    np.testing.assert_array_equal(traces[0].samples, simulate(LASER, SETUP, 0.01, seed=1).samples)
    clean = simulate(LASER, replace(SETUP, floor=0), 0.01, seed=1).samples
    noises = np.array([trace.samples - clean for trace in traces]) / 0.1
    np.testing.assert_allclose(np.cov(noises) / (2e-10 * 10e6 * 0.875), np.eye(3), atol=0.015)


@pytest.mark.parametrize("model", MODELS)
def test_the_metadata_makes_the_record_again(model):
    trace = simulate(PAPER, Setup(1e-6, 1e8, 1e-12), 1e-5, model=model)
    truth = json.loads(json.dumps(trace.metadata))["simulation"]
    assert truth["linewidth_hz"] == PAPER.linewidth
    laser, setup = RateEquationLaser(**truth["laser"]), Setup(**truth["setup"])
    options = {"model": truth["model"], "step": truth["step_s"]}
    again = simulate(laser, setup, trace.duration, seed=truth["seed"], **options)
    np.testing.assert_array_equal(trace.samples, again.samples)
    assert not np.allclose(trace.samples, simulate(laser, setup, 1e-5, **options).samples)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("samples", [2, 3, 1001])
def test_short_records_and_progress(model, samples):
    calls = []
    setup = Setup(1e-5, 2.5e9, 1e-13, real=True)
    trace = simulate(
        PAPER, setup, samples / 2.5e9, model=model, progress=lambda *a: calls.append(a)
    )
    assert len(trace) == samples
    assert np.abs(trace.samples).max() < 0.11
    assert calls == sorted(calls)
    assert calls[-1][0] == calls[-1][1]


def test_the_file_holds_the_trace(tmp_path):
    path = dshlab.sim.simulate_to_file(tmp_path / "beat", LASER, SETUP, 0.03, seed=2)
    saved, trace = dshlab.read(path), simulate(LASER, SETUP, 0.03, seed=2)
    np.testing.assert_array_equal(saved.samples, trace.samples)
    assert saved.delay == SETUP.delay
    assert Laser(**saved.metadata["simulation"]["laser"]) == LASER


@pytest.mark.parametrize(("model", "share"), [("spectral", 1e-3), ("rate-equations", 1e-5)])
def test_a_long_record_streams_and_an_interrupt_leaves_nothing(tmp_path, model, share):
    def interrupt(done, total):
        if done > share * total:
            raise KeyboardInterrupt

    setup, duration = Setup(1e-6, 125e6, 1e-12), 0.5  # 500 MB
    tracemalloc.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            dshlab.sim.simulate_to_file(
                tmp_path / "long", PAPER, setup, duration, model=model, progress=interrupt
            )
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"laser": "paper"}, "preset"),
        ({"setup": 1e-5}, "Setup"),
        ({"duration": 1e-8}, "fewer than two"),
        ({"duration": 1e300}, "too many"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "seed"),
        ({"count": 0}, "count"),
        ({"model": "exact"}, "unknown model"),
        ({"model": "rate-equations"}, "no rate equations"),
        ({"step": 1e-11}, "takes a step"),
        ({"setup": replace(SETUP, delay=10)}, "check its unit"),
        ({"laser": Laser(1e200)}, "check its units"),
        ({"laser": replace(PAPER, carrier_flicker=1e14)}, "linearised"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(DshlabError, match=message):
        simulate_detectors(**{"laser": LASER, "setup": SETUP, "duration": 1e-4} | changes)


@pytest.mark.parametrize(
    "options", [{"tones": (50, 1)}, {"bumps": [(1, 2)]}, {"tones": [(0, 1)]}, {"exponent": 99}]
)
def test_bad_laser(options):
    with pytest.raises(DshlabError):
        Laser(1e3, **options)


def test_a_filter_shapes_the_detectors_noise_and_not_the_digitizers():
    quiet = Laser(1e-6)
    setup = Setup(1e-6, 500e6, 1e-11, real=True, passband=(70e6, 90e6), filter_order=2)
    plain, filtered = (
        signal.welch(simulate(quiet, each, 1e-3, seed=1).samples, 500e6, "blackmanharris", 1024)
        for each in (replace(setup, passband=None), replace(setup, digitizer_noise=1e-3))
    )
    f = plain[0]
    design = signal.butter(2, (70e6, 90e6), "band", analog=True)
    gain, away = (
        np.abs(signal.freqs(*design, f)[1]) ** 2,
        (abs(f - 80e6) > 5e6) & (f > 1e7) & (f < 19e7),
    )
    expected = np.median(plain[1][away]) * gain + 1e-3**2 / 250e6
    # A bin is the mean of about 900 values.
    assert filtered[1][away] == pytest.approx(expected[away], rel=5 / 30)


def test_a_laser_changes_its_linewidth_on_time():
    laser, setup = Laser(1e3, changes=((10e-3, 5e3),)), Setup(5e-6, 10e6, 1e-16)
    phase = np.unwrap(np.angle(simulate(laser, setup, 20e-3, seed=1).samples))
    # Each half lasts 2000 delays, which give the variance to about 3%.
    variances = [half.var() for half in np.split(phase, 2)]
    assert variances == pytest.approx(2 * np.pi * 5e-6 * np.array([1e3, 5e3]), rel=0.12)
