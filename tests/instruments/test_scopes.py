"""The oscilloscopes with a long memory: their rates, their triggers and their firmware's habits."""

import struct

import numpy as np
import pytest
from dshlab.instruments import InstrumentError, LinkError, connect
from dshlab.instruments.drivers.scope import bandwidth_in

SINGLE_SHOT = {  # the headers of the trigger's mode and level, and the command that forces it
    "siglent-sds": ("TRIG:MODE", "TRIG:EDGE:LEV", ":TRIGger:MODE FTRIG"),
    "rigol-ds": ("TRIG:SWE", "TRIG:EDGE:LEV", ":TFOR"),
    "lecroy": ("TRMD", "C1:TRLV", "FRTR"),
}
DATA = {
    "siglent-sds": ":WAVeform:DATA?",
    "rigol-ds": ":WAV:DATA?",
    "lecroy": "C1:WF? ALL",
    "rs-scope": "CHAN1:DATA?",
    "redpitaya": "ACQ:AXI:SOUR1:DATA",
}
DIALECTS = [*DATA, "rigol-ds-dho", "rs-scope-mxo", "rs-scope-rtb"]


def assert_captures(scope, device):
    trace = scope.capture()
    drawn = device.drawn[0][: len(trace)]
    np.testing.assert_allclose(trace.samples, drawn, rtol=0, atol=device.rounding)
    return trace


def beat_of(trace):
    spectrum = np.abs(np.fft.rfft(trace.samples - np.mean(trace.samples)))
    return spectrum.argmax() / trace.duration


@pytest.mark.parametrize("family", DIALECTS)
@pytest.mark.parametrize(("rate", "samples"), [(62.5e6, 7000), (100e6, 33_333)])
def test_the_rate_is_at_least_the_one_asked_for_and_is_the_records(rigged, family, rate, samples):
    device = rigged(family, beat_frequency=10e6)
    with connect(device) as scope:
        settings = scope.configure(sample_rate=rate, samples=samples)
        trace = assert_captures(scope, device)
    assert len(trace) == settings.samples == samples
    assert rate <= trace.sample_rate <= 2.5 * rate
    assert trace.sample_rate == pytest.approx(settings.sample_rate, rel=0.005)  # to three digits
    assert beat_of(trace) == pytest.approx(10e6, abs=2 / trace.duration)
    noted = any("sample rate is" in note for note in trace.metadata["settings"]["notes"])
    assert noted == (trace.sample_rate != rate)


@pytest.mark.parametrize("family", DATA)
def test_a_record_longer_than_the_memory_is_cut_and_noted(rigged, family):
    device = rigged(family, max_samples=20_000)
    with connect(device) as scope:
        scope.configure(samples=10**9)
        trace = assert_captures(scope, device)
    assert 20_000 <= len(trace) < 50_000
    assert any("record length is" in note for note in trace.metadata["settings"]["notes"])


@pytest.mark.parametrize("family", DATA)
def test_a_link_lost_in_the_second_piece(rigged, served, family):
    def drop(reply):
        if not pieces:
            pieces.append(reply)
            scope._link.timeout = 0.3
            yield reply
        else:
            yield reply[:1000]
            raise ConnectionResetError

    device, pieces = rigged(family), []
    with connect(served(device)) as scope:
        scope._PIECE = 1500
        scope.configure(samples=4000)
        device.rig(DATA[family], drop, times=2)
        with pytest.raises(LinkError, match="stopped in a block"):
            scope.capture()
        scope._link.timeout = 10
        assert_captures(scope, device)


@pytest.mark.parametrize("family", SINGLE_SHOT)
def test_a_trigger_is_forced_in_the_automatic_mode_and_awaited_in_the_normal_one(rigged, family):
    device, (mode, level, force) = rigged(family), SINGLE_SHOT[family]
    device.panel.write(f"{level} 5")
    with connect(device) as scope:
        scope.configure(samples=2000)
        assert_captures(scope, device)
        assert_captures(scope, device)  # although it first says that it has stopped
    assert device.heard.count(force) == 2
    assert device.panel.query(f"{mode}?") == "AUTO"
    assert device._personality.state["running"]

    device.panel.write(f"{mode} NORM")
    with connect(device, timeout=0.05) as scope:
        scope.configure(samples=2000)
        with pytest.raises(LinkError, match="trigger"):
            scope.capture()
    assert device.heard.count(force) == 2
    assert device.panel.query(f"{mode}?").startswith("NORM")


@pytest.mark.parametrize("family", ["rs-scope", "mso"])
def test_the_same_record_twice_is_refused(rigged, family):
    device = rigged(family)
    with connect(device) as scope:
        scope.configure(samples=2000)
        scope.capture()
        device.swallow("SING" if family == "rs-scope" else "ACQ:STATE 1", times=1)
        device.rig("*ESR?", lambda _: [b"1\n"], times=2)
        with pytest.raises(LinkError, match="same record twice"):
            scope.capture()
        assert_captures(scope, device)


@pytest.mark.parametrize(
    ("family", "left_on"),
    [
        ("siglent-sds", "ACQ:TYPE AVER;:WAV:INT 7;STAR 90;POIN 10;BYT MSB;:TRIG:STOP"),
        ("rigol-ds", "ACQ:TYPE AVER;:WAV:STAR 900;:CHAN3:DISP 1;:CHAN4:DISP 1;:STOP"),
        ("lecroy", "WFSU SP,4,NP,10,FP,9;VBS 'app.Acquisition.C1.AverageSweeps=16';STOP"),
        ("lecroy", "VBS 'app.Acquisition.Horizontal.SampleMode=\"RIS\"'"),
        ("rs-scope", "CHAN1:WAV1:TYPE PDET;:EXP:WAV:INCX ON"),
        ("rs-scope-mxo", "ACQ:TYPE AVER"),
        ("rs-scope-rtb", "CHAN1:TYPE PDET"),
        ("redpitaya", "ACQ:AXI:DATA:UNITS RAW;:ACQ:DATA:BYTE:ORDER LEND"),
    ],
)
def test_what_was_left_on_is_undone(rigged, family, left_on):
    device = rigged(family)
    device.panel.write(left_on)
    assert not device._personality._queue
    with connect(device) as scope:
        scope.configure(samples=5000)
        assert len(assert_captures(scope, device)) == 5000
    assert device._personality.state.get("mode") not in ("AVER", "PDET")


@pytest.mark.parametrize(
    ("family", "left_on", "ignored"),
    [
        ("siglent-sds", "ACQ:TYPE AVER", ":ACQuire:TYPE "),
        ("siglent-sds", "WAV:INT 7", ":WAVeform:INTerval "),
        ("siglent-sds", "*CLS", ":WAVeform:STARt "),
        ("siglent-sds", "*CLS", ":WAVeform:SOURce "),
        ("rigol-ds", "*CLS", ":WAV:MODE "),
        ("lecroy", "VBS 'app.Acquisition.C1.AverageSweeps=16'", "VBS 'app.Acquisition.C1"),
        ("lecroy", "*CLS", "WFSU SP,0,NP,1500"),
        ("rs-scope", "*CLS", "FORM:BORD "),
        ("rs-scope", "EXP:WAV:INCX ON", "EXP:WAV:INCX "),
    ],
)
def test_what_cannot_be_undone_is_an_error(rigged, family, left_on, ignored):
    device = rigged(family)
    device.panel.write(left_on)
    device.swallow(ignored)
    with connect(device) as scope:
        scope._PIECE = 1500
        with pytest.raises(InstrumentError, match=r"--reset|piece|were due|twice"):
            scope.configure(samples=5000, channels=(1, 2)), scope.capture_channels()


@pytest.mark.parametrize(
    ("family", "ignored"),
    [("siglent-sds", ":WAVeform:BYT"), ("lecroy", "CORD"), ("lecroy", "CFMT")],
)
def test_the_descriptor_decides_the_width_and_the_byte_order(rigged, family, ignored):
    device = rigged(family)
    device.panel.write("WAV:BYT MSB" if family == "siglent-sds" else "CORD HI")
    device.swallow(ignored)
    device.rounding *= 512 if ignored == "CFMT" else 1  # bytes are cut off, not rounded
    with connect(device) as scope:
        scope.configure(samples=2000)
        assert_captures(scope, device)


def test_a_siglent_without_an_error_queue_gives_no_other_channel(rigged):
    device = rigged("siglent-sds")
    device.swallow(":SYSTem:ERRor?")
    with connect(device) as scope:
        scope.configure(samples=2000)
        assert_captures(scope, device)
        scope.configure(channels=5)
        with pytest.raises(InstrumentError, match="'C1' although it was set to C5"):
            scope.capture()


def test_an_8_bit_siglent_behind_a_probe(rigged):
    def eight_bits(reply):
        block = bytearray(reply)
        for offset, kind, value in ((164, "f", 30), (172, "h", 8), (328, "f", 10)):
            struct.pack_into(f"<{kind}", block, 11 + offset, value)
        return [block]

    device = rigged("siglent-sds")
    device.rig(":WAVeform:PREamble?", eight_bits, times=-1)
    with connect(device) as scope:
        scope.configure(samples=2000, channels=2)
        volts = scope.capture().samples
    assert ":WAVeform:WIDTh BYTE" in device.heard
    np.testing.assert_allclose(volts, 10 * device.drawn[1][:2000], atol=10 * 0.06 / 30)


def test_a_siglent_may_send_less_than_it_promises(rigged, served, monkeypatch):
    monkeypatch.setattr("dshlab.instruments.virtual.siglent_scope._SENT", 1234)
    device = rigged("siglent-sds")
    with connect(served(device)) as scope:
        scope.configure(samples=5000)
        assert_captures(scope, device)
    assert ":WAVeform:STARt 2468" in device.heard


def test_a_siglent_whose_depth_is_stuck_keeps_its_rate(rigged):
    device = rigged("siglent-sds")
    device.swallow(":ACQuire:MMANagement")
    with connect(device) as scope:
        settings = scope.configure(sample_rate=500e6, samples=10**6)
    assert (settings.sample_rate, settings.samples) == (500e6, 10_000)


def test_an_interpolated_rate_is_not_taken(rigged):
    with connect(rigged("rs-scope-mxo")) as scope:
        assert scope.configure(sample_rate=20e9, samples=2000).sample_rate == 5e9


def test_a_red_pitaya_keeps_its_jumpers_and_its_decimation_and_words_its_refusals(rigged):
    device = rigged("redpitaya", beat_frequency=1e6)
    device.panel.write("ACQ:SOUR1:GAIN HV;:ACQ:AXI:DEC 20")
    device.rounding *= 20
    with connect(device) as scope:
        settings = scope.configure(samples=2000)
        assert_captures(scope, device)
        assert (settings.sample_rate, settings.bandwidth) == (6.25e6, 6.25e6 / 4)
        assert device.panel.query("ACQ:SOUR1:GAIN?").strip() == "HV"
        device.rig("ACQ:AXI:SIZE?", lambda _: [b"1000000000\r\n"])
        with pytest.raises(InstrumentError, match=r"refused .*SET:Buffer.*9500"):
            scope.configure()


@pytest.mark.parametrize(
    ("family", "command"),
    [
        ("siglent-sds", "CHAN1:BWL 20M"),
        ("rigol-ds", "CHAN1:BWL 20M"),
        ("lecroy", "BWL C1,20MHZ"),
        ("rs-scope", "CHAN1:BAND B20"),
    ],
)
def test_a_bandwidth_limit_goes_with_the_record(rigged, family, command):
    device = rigged(family)
    device.panel.write(command)
    with connect(device) as scope:
        assert scope.configure(samples=2000).bandwidth == 20e6
        assert scope.configure(channels=2).bandwidth > 20e6


def test_the_makers_words_for_a_bandwidth():
    words = ["ON", "1", "200M", "200MHZ", "B200", "1GHZ", "+1.5E+09", "FULL", "OFF", "0", None]
    widths = [20e6, 20e6, 200e6, 200e6, 200e6, 1e9, 1.5e9, None, None, None, None]
    assert [bandwidth_in(word) for word in words] == widths
