"""Swept acquisition from each family's virtual twin, whose presets misread noise."""

from dataclasses import replace

import numpy as np
import pytest
from dshlab.instruments import InstrumentError, LinkError, VirtualInstrument, connect

import dshlab

FAMILIES = ["fsw", "fsv", "fsp", "x-series", "esa", "rigol", "rigol-rsa", "siglent"]
QUICK = {"span": 20e6, "rbw": 100e3, "averages": 1}
# What a user may have left on, beyond the presets.
LEFT_ON = {
    "fsw": "INST:CRE IQ,'Mine';:DISP:TRAC:MODE MAXH",
    "fsv": "TRAC:IQ ON;:DISP:TRAC:MODE AVER",
    "fsp": "DISP:TRAC:MODE AVER;:POW:NCOR ON",
    "x-series": "BAND:TYPE DB6;:TRAC:TYPE AVER;:FORM REAL,32;:INST:SEL BASIC",
    "esa": "AVER ON",
    "rigol": "TRAC:MODE VID",
    "rigol-rsa": "TRAC:MODE AVER",
    "siglent": "TRAC:MODE MAXH;:FORM REAL;:FILT:TYPE EMI",
}


@pytest.mark.parametrize("family", FAMILIES)
def test_the_noise_reads_right_whatever_was_left_on(family):
    floor = 1e-10
    device = VirtualInstrument(family, dshlab.sim.Laser(1e-6), floor=floor, seed=1)
    with device.open() as panel:
        panel.write(f"{LEFT_ON[family]};:UNIT:POW DBUV;:BAND:VID 100")
    assert not device._personality._queue
    with connect(device) as analyzer:
        analyzer.configure(center_frequency=81e6, span=20e6, rbw=100e3, averages=8)
        sweep = analyzer.capture()
    power, offset = 10 ** (sweep.power_dbm / 10), sweep.frequency - 80e6
    assert np.average(offset, weights=power**2) == pytest.approx(0, abs=1e3)
    # Both are in units of the filter's noise bandwidth, which so cancels. The noise is the mean
    # of about 7000 independent values.
    carrier, noise = power.sum() * np.ptp(offset[:2]), power[np.abs(offset) > 2e6].mean()
    assert noise / carrier == pytest.approx(floor, rel=0.05)
    noise_bandwidth = 1.128 if family == "esa" else 1.0645
    milliwatts = 0.2 if family.startswith("fs") else 0.1
    assert carrier / (noise_bandwidth * sweep.rbw) == pytest.approx(milliwatts, rel=0.01)
    assert (sweep.detector, sweep.averaging, sweep.metadata["overload"]) == ("rms", "power", False)


@pytest.mark.parametrize("family", ["rigol", "siglent"])
def test_a_half_drawn_sweep_is_not_taken(rigged, family):
    device = rigged(family)
    with connect(device) as analyzer:
        analyzer.configure(**QUICK)
        for _ in range(2):
            np.testing.assert_allclose(analyzer.capture().power_dbm, device.drawn[0], atol=1e-4)


@pytest.mark.parametrize("family", ["fsw", "x-series", "siglent"])
def test_a_detector_that_was_not_taken_is_an_error(rigged, family):
    device = rigged(family)
    device.swallow("DET " if family == "fsw" else ":DET:TRAC1 ")
    with connect(device) as analyzer, pytest.raises(InstrumentError, match="would be misread"):
        analyzer.configure(**QUICK)


@pytest.mark.parametrize("family", FAMILIES)
def test_overload_is_reported(rigged, family):
    device = rigged(family)
    device._bench.setup = replace(device._bench.setup, amplitude=0.2)  # −4 dBm
    with connect(device) as analyzer:
        analyzer.configure(**QUICK, reference_level=-10, attenuation=0)
        assert analyzer.capture().metadata["overload"]


def test_rounded_and_missing_settings_are_noted(rigged):
    with connect(rigged("rigol")) as analyzer:
        settings = analyzer.configure(rbw=25e3, points=1001)
        assert (settings.rbw, settings.points) == (30e3, 601)
        assert "30 kHz, not the 25 kHz" in settings.notes[0]
        assert "601 points" in settings.notes[1]
    with connect(rigged("siglent")) as analyzer:
        assert "no sample rate" in analyzer.configure(sample_rate=20e6).notes[0]


def test_a_knob_turned_between_two_sweeps_spoils_the_capture_and_not_the_next(rigged):
    device = rigged()
    with connect(device) as analyzer:
        analyzer.configure(**QUICK | {"averages": 2})
        with pytest.raises(LinkError, match="changed during the capture"):
            analyzer.capture(lambda done, total: device.panel.write("FREQ:CENT 82e6"))
        assert analyzer.capture().frequency[500] == 82e6


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda reply: [reply[: reply.rindex(b",")], b"\n"], "1000 levels where 1001"),
        (lambda reply: [b"9.91e37", reply[reply.index(b",") :]], "not with levels"),
        (lambda reply: [b"\n"], "not with levels"),
    ],
)
def test_a_broken_trace_is_an_error(rigged, fault, cause):
    device = rigged("x-series")
    device.rig(":TRAC?", fault)
    with connect(device) as analyzer:
        analyzer.configure(**QUICK)
        with pytest.raises(LinkError, match=cause):
            analyzer.capture()
        np.testing.assert_allclose(analyzer.capture().power_dbm, device.drawn[0], atol=1e-6)


def test_zero_span_and_an_instrument_that_cannot_sweep_are_refused(rigged):
    device = rigged("esa")
    device.panel.write("FREQ:SPAN 0")
    with connect(device) as analyzer, pytest.raises(InstrumentError, match="--span"):
        analyzer.configure()
    with connect(rigged("mso")) as scope, pytest.raises(dshlab.DshlabError, match="not sweeps"):
        scope.configure(swept=True)


@pytest.mark.parametrize("family", ["fsw", "fsv", "x-series"])
def test_records_and_sweeps_may_alternate(rigged, family):
    with connect(rigged(family)) as analyzer:
        analyzer.configure(center_frequency=79e6, samples=2000)
        analyzer.configure(**QUICK)
        assert analyzer.capture().frequency[500] == 79e6
        analyzer.configure(swept=False)
        assert analyzer.capture().center_frequency == 79e6
