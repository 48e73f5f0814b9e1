"""Each driver against the virtual instrument."""

from dataclasses import replace

import numpy as np
import pytest
from beats import assert_holds
from dshlab.instruments import DRIVERS, InstrumentError, VirtualInstrument, connect, drivers
from dshlab.instruments.virtual.device import PERSONALITIES

import dshlab

ANALYZERS = ["fsw", "fsv", "x-series", "rsa"]
SCOPES = ["infiniivision", "infiniium", "mso", "siglent-sds", "rigol-ds", "lecroy", "rs-scope"]
SCOPES += ["redpitaya", "rigol-ds-dho", "rs-scope-mxo", "rs-scope-rtb"]
RECORDERS = ANALYZERS + SCOPES
CENTER = {"fsw": "FREQ:CENT", "fsv": "FREQ:CENT", "x-series": "FREQ:CENT", "rsa": "SPEC:FREQ:CENT"}


def device_of(rigged, family, samples=4096, **options):
    # An InfiniiVision fills its memory, whatever is asked.
    limit = {"max_samples": samples} if family == "infiniivision" else {}
    return rigged(family, **limit, **options)


def assert_same_volts(traces, device):
    assert len(traces) == len(device.drawn)
    for trace, drawn in zip(traces, device.drawn, strict=True):
        tolerance = 0 if trace.is_complex else device.rounding
        np.testing.assert_allclose(trace.samples, drawn[: len(trace)], rtol=0, atol=tolerance)


def test_every_driver_is_covered():
    assert {name for name in DRIVERS if drivers.DRIVERS[name].takes_records} <= set(RECORDERS)
    assert set(DRIVERS) <= set(PERSONALITIES)


@pytest.mark.parametrize(
    "family", [*ANALYZERS, *SCOPES[:3]]
)  # the command line's tests have the rest
def test_the_simulated_linewidth_is_recovered(family):
    samples = 250_000 if family in SCOPES else 30_000
    # A low floor, since an oscilloscope folds it in up to eight times.
    device = VirtualInstrument(family, floor=5e-14, seed=2, max_samples=samples)
    with connect(device) as instrument:
        instrument.configure(samples=samples)
        trace = instrument.capture()
    assert instrument.driver == family
    assert trace.metadata["overload"] is False
    result = dshlab.analyze(trace, 10e-6)
    assert_holds(result.linewidth, 197.6, within=0.12)
    # Flicker noise makes the line 50 kHz wide.
    beat = 0 if trace.is_complex else 80e6
    assert result.source.beat_frequency_hz == pytest.approx(beat, abs=5e4)


def test_the_rate_equations_can_stand_behind_it():
    with connect(VirtualInstrument(model="rate-equations", seed=1)) as instrument:
        instrument.configure(sample_rate=100e6, duration=0.3e-3)
        assert_holds(dshlab.analyze(instrument.capture(), 10e-6).linewidth, 197.6, within=0.15)


@pytest.mark.parametrize("family", RECORDERS)
def test_pieces_over_a_socket_join_to_the_record(rigged, served, monkeypatch, family):
    monkeypatch.setattr(drivers.XSeries, "_LONGEST_WAVEFORM", 2000)
    device, told = device_of(rigged, family, 5000), []
    channels = (1, 2) if family in SCOPES else 1
    with connect(served(device)) as instrument:
        instrument._PIECE = 1500
        instrument.configure(samples=5000, channels=channels)
        traces = instrument.capture_channels(lambda done, total: told.append((done, total)))
    assert len(traces[0]) == 5000
    assert_same_volts(traces, device)
    assert told == sorted(told)
    assert told[-1] == (5000 * len(traces),) * 2
    assert len(told) >= (2 if family in ("infiniivision", "infiniium", "rs-scope-rtb") else 4)
    assert (":INIT:FCAP;*OPC" in device.heard) == (family == "x-series")


@pytest.mark.parametrize("family", SCOPES)
def test_two_channels_come_from_one_trigger(rigged, family):
    with connect(device_of(rigged, family)) as scope:
        scope.configure(samples=4096, channels=(2, 1))
        with pytest.raises(dshlab.DshlabError, match="capture_channels"):
            scope.capture()
        second, first = scope.capture_channels()
    assert (first.metadata["channel"], second.metadata["channel"]) == (1, 2)
    assert 0 < np.std(first.samples - second.samples) < 0.1 * np.std(first.samples)


@pytest.mark.parametrize("family", ANALYZERS)
def test_what_the_user_set_by_hand_is_kept(rigged, family):
    device = rigged(family)
    level = {"x-series": "POW:ATT", "rsa": "INP:RLEV"}.get(family, "DISP:TRAC:Y:RLEV")
    device.panel.write(f"{CENTER[family]} 77 MHz;:{level} 6")
    with connect(device) as analyzer:
        settings = analyzer.configure(samples=4096)
        z = analyzer.capture().samples
        assert device.panel.query("INIT:CONT?") == "0"
    assert settings.center_frequency == 77e6
    assert (settings.attenuation if family == "x-series" else settings.reference_level) == 6
    beat = np.angle(np.vdot(z[:-1], z[1:])) * settings.sample_rate / (2 * np.pi)
    assert beat == pytest.approx(3e6, abs=2e4)
    assert "*RST" not in device.heard
    assert device.panel.query("INIT:CONT?") == "1"
    with connect(device) as analyzer:  # now that the I/Q mode is there already
        assert analyzer.configure(samples=4096) == settings
    with connect(device, reset=True) as analyzer:
        assert analyzer.configure(samples=4096).center_frequency == 80e6


def test_an_iq_channel_in_the_background_is_used(rigged):
    device = rigged()
    device.panel.write("INST:CRE IQ,'Mine, old';:SWAP ON;:INST:SEL 'Spectrum';:FREQ:CENT 79e6")
    with connect(device) as analyzer:
        analyzer.configure(samples=2000)
        assert_same_volts([analyzer.capture()], device)
    assert "INST:SEL 'Mine, old'" in device.heard


@pytest.mark.parametrize("family", RECORDERS)
def test_overload_is_reported(rigged, family):
    device = device_of(rigged, family)
    with connect(device) as instrument:
        if family == "redpitaya":
            device.panel.write("ACQ:SOUR1:GAIN HV")
            device._bench.setup = replace(device._bench.setup, amplitude=1.2)
            instrument.configure(samples=4096, channels=(1, 2))
        elif family in SCOPES:
            source = {"mso": "CH", "lecroy": "C"}.get(family, "CHAN")
            device.panel.write(f"{source}2:SCAL 20mV")
            instrument.configure(samples=4096, channels=(1, 2))
        else:
            level = {"attenuation": 0} if family == "x-series" else {"reference_level": -20}
            instrument.configure(samples=4096, **level)
        found = [trace.metadata["overload"] for trace in instrument.capture_channels()]
    assert found == ([False, True] if family in SCOPES else [True])


def test_an_old_overload_and_an_underload_are_not_reported(rigged):
    device = rigged("fsv")
    device.panel.write("DISP:TRAC:Y:RLEV -30;:INIT;:DISP:TRAC:Y:RLEV 0;:NONSENSE")
    device.rig("STAT:QUES:POW:COND?", lambda _: [b"2\n"])
    with connect(device) as analyzer:
        analyzer.configure(samples=2000)
        assert not analyzer.capture().metadata["overload"]


def test_the_bandwidth_is_the_instruments(rigged):
    with connect(rigged("fsv")) as analyzer:
        analyzer.configure(sample_rate=128e6, samples=2**15)
        trace = analyzer.capture()
    assert trace.bandwidth == 40e6
    assert dshlab.analyze(trace, 2e-6).fit.band[1] <= 20e6


def test_a_refused_setting_is_named_and_forgotten(rigged):
    with connect(rigged()) as analyzer:
        analyzer.configure(center_frequency=81e6, samples=2000)
        with pytest.raises(InstrumentError, match=r"FREQ:CENT 80000000000.*out of range"):
            analyzer.configure(center_frequency=80e9)
        trace = analyzer.capture()
    assert (len(trace), trace.center_frequency) == (2000, 81e6)
    with pytest.raises(dshlab.DshlabError, match="closed"):
        analyzer.capture()


def test_a_change_at_the_front_panel_is_recorded(rigged):
    device = rigged()
    with connect(device) as analyzer:
        analyzer.configure(sample_rate=20e6, duration=1e-4)
        device.panel.write("TRAC:IQ:SRAT 25e6")
        trace = analyzer.capture()
    assert trace.sample_rate == 25e6
    assert "25 MS/s, not the 20 MS/s" in trace.metadata["settings"]["notes"][0]


def test_the_record_and_not_the_query_gives_a_keysight_rate(rigged):
    device = rigged("x-series")
    device.rig(":WAV:SRAT?", lambda _: [b"1e5\n"], times=-1)
    with connect(device) as analyzer:
        analyzer.configure(sample_rate=1.364e6, samples=3000)
        trace = analyzer.capture()
    assert trace.sample_rate == pytest.approx(1.364e6, rel=1e-9)
    assert len(trace) == 3001


def test_tektronix_ranges_may_leave_out_their_end(rigged, monkeypatch):
    monkeypatch.setattr(drivers.RSA, "_PIECE", 700)
    device = rigged("rsa")
    personality = device._personality
    personality._on(
        "FETCh:RFIN:IQ?", lambda n, start, end: personality._fetch(n, start, str(int(end) - 1))
    )
    device.rig("FETC:RFIN:REC:IDS?", lambda _: [b"\n"], times=2)
    with connect(device) as analyzer:
        analyzer.configure(samples=2000)
        assert_same_volts([analyzer.capture()], device)


@pytest.mark.parametrize(("family", "hole"), [("infiniivision", 0), ("infiniium", 31232)])
def test_missing_samples_are_refused(rigged, family, hole):
    device = device_of(rigged, family)
    device.rig(":WAV:DATA?", lambda reply: [reply[:-3], hole.to_bytes(2, "little"), b"\n"])
    with connect(device) as scope:
        scope.configure(samples=4096)
        with pytest.raises(InstrumentError, match="1 samples as missing"):
            scope.capture()


def test_a_keysight_waveform_gets_a_wide_flat_filter_and_keeps_a_chosen_one(rigged):
    device = rigged("x-series")
    with connect(device) as analyzer:
        assert analyzer.configure(samples=2000).bandwidth == 25e6  # it presets to 100 kHz
        assert_same_volts([analyzer.capture()], device)
    device.panel.write(":WAV:DIF:BAND 8 MHz;:INST:SEL SA")
    with connect(device) as analyzer:
        assert analyzer.configure(samples=2000).bandwidth == 8e6


def test_only_the_flat_part_of_a_gaussian_filter_is_used(rigged):
    device = rigged("x-series")
    device.swallow(":WAV:DIF:FILT:TYPE ")
    with connect(device) as analyzer:
        settings = analyzer.configure(sample_rate=10e6, samples=2000)
    assert 0.5 ** ((settings.bandwidth / 8e6) ** 2) == pytest.approx(0.98, abs=0.001)
    assert "flat-top" in settings.notes[0]


def test_slow_sampling_folds_noise_in_and_high_resolution_is_kept(rigged):
    device, noise = rigged("mso", beat_frequency=20e6), {}
    for mode in ("SAMPLE", "HIRES"):
        device.panel.write(f"ACQ:MODE {mode}")
        with connect(device) as scope:
            notes = scope.configure(sample_rate=250e6, samples=8192, channels=(1, 2)).notes
            first, second = scope.capture_channels()
        noise[mode] = np.var(first.samples - second.samples)
        assert ["9 dB" in note for note in notes] == [True] * (mode == "SAMPLE")
        assert first.bandwidth <= 125e6
    # 1 GHz folds into 125 MHz. The ratio of the two variances scatters by 2.2%.
    assert noise["SAMPLE"] / noise["HIRES"] == pytest.approx(8, rel=0.1)


def test_a_tektronix_measurement_warning_and_leftover_modes_cost_no_capture(rigged):
    device = rigged("mso")
    device.panel.write("DATA:RESAMPLE 4;MODE PIXMAP;:HOR:FASTFRAME:STATE 1")
    device.rig("*ESR?", lambda _: [b"16\n"], times=-1)
    device.rig("ALLEV?", lambda _: [b'547,"Measurement warning, Clipping positive"\n'], times=-1)
    with connect(device) as scope:
        scope.configure(samples=4096)
        assert_same_volts([scope.capture()], device)


def test_an_rsa_may_stay_silent_until_its_record_is_ready(rigged):
    device = rigged("rsa")
    device.rig("FETC:RFIN:IQ:HEAD?", lambda _: [], times=2)
    with connect(device) as analyzer:
        analyzer.configure(samples=2000)
        assert_same_volts([analyzer.capture()], device)


def test_a_rohde_and_schwarz_screen_stays_alive(rigged):
    device = rigged()
    with connect(device) as analyzer:
        analyzer.configure(samples=2000)
    assert device.panel.query("SYST:DISP:UPD?") == "1"


def test_a_setting_that_the_instrument_lacks_is_noted(rigged):
    with connect(rigged("mso")) as scope:
        assert "no centre frequency" in scope.configure(center_frequency=80e6).notes[0]
        with pytest.raises(InstrumentError, match="SELECT:CH5"):
            scope.configure(channels=5)


@pytest.mark.parametrize(
    ("identity", "family"),
    [
        ("Rohde&Schwarz,FSW-26,1331.5003K26/100000,6.20SP1", "fsw"),
        ("Rohde&Schwarz,FSVA3044,1330.5000K44/100000,1.50SP1", "fsw"),
        ("ROHDE&SCHWARZ, FPL1003, 1, 1", "fsw"),
        ("Rohde&Schwarz,FSV3030,1,1", "fsw"),
        ("Rohde&Schwarz,FSV-30,1,2.30 SP1", "fsv"),
        ("Rohde&Schwarz,FSVA-40,1,3.40", "fsv"),
        ("Agilent Technologies,N9010A,MY0,A.13.07", "x-series"),
        ("TEKTRONIX,RSA6114A,B0,FV:3", "rsa"),
        ("AGILENT TECHNOLOGIES,MSO-X 3034A,MY0,02.37", "infiniivision"),
        ("KEYSIGHT TECHNOLOGIES,DSOX1204G,CN0,02.12", "infiniivision"),
        ("KEYSIGHT TECHNOLOGIES,DSOX92004A,MY0,06.30", "infiniium"),
        ("KEYSIGHT TECHNOLOGIES,MXR058A,MY0,11.10", "infiniium"),
        ("TEKTRONIX,MSO64B,C0,CF:91.1CT FV:1.34", "mso"),
        ("Rigol Technologies,RSA5065,1,1", "rigol"),
        ("Rigol Technologies,DSA815,DSA8A0,00.01.19", "rigol"),
        ("Siglent Technologies,SSA3032X Plus,SSA3P0,3.2", "siglent"),
        ("Rohde&Schwarz,FSP-7,100000/007,4.50", "fsp"),
        ("Hewlett-Packard, E4407B, US0, A.14.01", "esa"),
        ("Agilent Technologies, E4440A, MY0, A.11.21", "esa"),
        ("Rohde&Schwarz,FSL-6,100000/016,2.30", "fsp"),
        ("Rohde&Schwarz,FSUP-26,100000/026,4.67", "fsp"),
        ("Rohde&Schwarz,FPS-13,1319.2008K13/100000,1.50", "fsw"),
        ("Siglent Technologies,SVA1015X,SVA1X0,3.2", "siglent"),
        ("Siglent Technologies,SSA3075X-R,SSA3R0,3.2", "siglent"),
        ("Siglent Technologies,SSA5085A,SSA5A0,1.1", None),
        ("RIGOL TECHNOLOGIES,DS1104Z Plus,DS1Z0,00.04", "rigol-ds"),
        ("RIGOL TECHNOLOGIES,DS1202Z-E,DS1Z0,00.06", "rigol-ds"),
        ("RIGOL TECHNOLOGIES,MSO5074,MS5A0,00.01", "rigol-ds"),
        ("RIGOL TECHNOLOGIES,DHO804,DHO8A0,00.01", "rigol-ds"),
        ("Rigol Technologies,DS1102E,DS1E0,00.04", None),
        ("RIGOL TECHNOLOGIES,DS2072A,DS2D0,00.03", None),
        ("Siglent Technologies,SDS824X HD,SDS080,3.8", "siglent-sds"),
        ("Siglent Technologies,SDS2104X Plus,SDS2P0,1.5", "siglent-sds"),
        ("Siglent Technologies,SDS5104X,SDS5X0,0.9", "siglent-sds"),
        ("Siglent Technologies,SDS7404A H12,SDS7A0,1.1", "siglent-sds"),
        ("Siglent Technologies,SDS1104X-E,SDSMM0,8.2", None),
        ("LECROY,WP254HD,LCRY0,9.2.0", "lecroy"),
        ("Teledyne LeCroy,HDO6104A,LCRY0,8.5", "lecroy"),
        ("LECROY,WaveAce2024,LCRY0,5.01", None),
        ("Rohde&Schwarz,RTO,1329.7002k44/100000,4.70", "rs-scope"),
        ("Rohde&Schwarz,MXO44,1335.5050k04/100000,1.3", "rs-scope"),
        ("Rohde&Schwarz,RTM3004,1335.8794k04/100000,01.7", "rs-scope"),
        ("REDPITAYA,INSTR2020,0,01-02", "redpitaya"),
        ("TEKTRONIX,MSO4104,C0,CF:91.1CT", None),
        ("", None),
    ],
)
def test_the_identity_chooses_the_driver(identity, family):
    if family:
        assert drivers.driver_for(identity).driver == family
    else:
        with pytest.raises(InstrumentError, match="no driver"):
            drivers.driver_for(identity)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"sample_rate": 0}, "positive"),
        ({"sample_rate": "20MHz"}, "finite number"),
        ({"center_frequency": float("nan")}, "finite number"),
        ({"samples": 2.5}, "whole number"),
        ({"samples": 10, "duration": 1}, "not both"),
        ({"channels": 0}, "front panel"),
        ({"channels": (1, 1)}, "different"),
        ({"channels": 2}, "one input"),
        ({"span": 0}, "positive"),
        ({"averages": 1.5}, "whole number"),
        ({"swept": True, "samples": 10}, "not both"),
    ],
)
def test_bad_settings_never_reach_the_instrument(rigged, arguments, cause):
    device = rigged()
    with connect(device) as analyzer:
        device.heard.clear()
        with pytest.raises(dshlab.DshlabError, match=cause):
            analyzer.configure(**arguments)
        assert not device.heard
