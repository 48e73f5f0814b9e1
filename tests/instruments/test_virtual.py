"""The virtual instrument, as other people's clients see it."""

import socket

import numpy as np
import pytest
import pyvisa
from beats import assert_holds
from dshlab.instruments import VirtualInstrument
from dshlab.instruments.virtual.device import PERSONALITIES
from dshlab.instruments.virtual.server import LONGEST_MESSAGE

import dshlab

NO_ERROR = '0,"No error"'


@pytest.fixture
def fsw():
    with VirtualInstrument(seed=1, max_samples=2**20).open() as resource:
        yield resource


def floats(resource, query, **options):
    return resource.query_binary_values(query, container=np.array, **options)


def socket_to(address):
    _, host, port, _ = address.split("::")
    return socket.create_connection((host, int(port)), timeout=30)


@pytest.mark.parametrize(
    "command",
    [
        "FREQ:CENT 79500000",
        ":sense:frequency:center 79.5 MHz",
        "Sens:Freq:Center\t.0795GHZ",
        "*CLS;FREQ:CENT 7.95e+7;*WAI",
        "FREQ:CENT 1;CENT 79500kHz",
        "TRAC:IQ:SRAT 1e6;:FREQ:CENT 79.5E6;",
    ],
)
def test_any_spelling(fsw, command):
    assert isinstance(fsw, pyvisa.resources.MessageBasedResource)
    fsw.write(command)
    assert fsw.query("frequency:cent?;:SYSTEM:ERROR:NEXT?") == f"79500000;{NO_ERROR}"
    fsw.write("*RST")
    assert float(fsw.query("FREQ:CENT?")) == 80e6


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("FREQU:CENT 1", -113),
        ("FREQ:CENT", -109),
        ("*RST 1", -108),
        ("FREQ:CENT fast", -104),
        ("FREQ:CENT nan", -104),
        ("FREQ:CENT 1 dBm", -131),
        ("FREQ:CENT 1e999", -222),
        ("FORM INT,8", -224),
        ("TRAC:IQ:DATA:MEM?", -230),
        ("TRAC:IQ ON;:INIT;:TRAC:IQ:DATA:MEM? 1000,2", -222),
        ("INST:CRE IQ,'a';CRE IQ,'a'", -200),
    ],
)
def test_errors_are_queued_and_not_answered(fsw, command, code):
    fsw.write(command)
    with pytest.raises(pyvisa.VisaIOError):
        fsw.read()
    assert fsw.read_stb() == 4
    assert fsw.query("SYST:ERR?").startswith(f"{code},")
    assert fsw.query("SYST:ERR?") == NO_ERROR
    assert float(fsw.query("FREQ:CENT?")) == 80e6


def test_the_queue_and_the_record_have_limits(fsw):
    fsw.write("TRAC:IQ:RLEN 1e12;" + "X;" * 100)
    assert int(fsw.query("TRAC:IQ:RLEN?")) == 2**20
    entries = [fsw.query("SYST:ERR?") for _ in range(33)]
    assert entries[-2:] == ['-350,"Queue overflow"', NO_ERROR]


def test_the_orders_and_formats_hold_the_same_record(fsw):
    run = 2**19
    fsw.write(f"TRAC:IQ ON;:TRAC:IQ:RLEN {run + 10};:INIT")
    text = fsw.query_ascii_values("TRAC:IQ:DATA:MEM? 5,3")
    fsw.write("FORM REAL,32")
    fsw.read_termination = None
    i, q = floats(fsw, "TRAC:IQ:DATA:MEM?").reshape(2, -1)
    np.testing.assert_allclose(text, [*i[5:8], *q[5:8]], rtol=1e-8)
    pairs = floats(fsw, "TRAC:IQ:DATA:FORM IQP;MEM?")
    np.testing.assert_array_equal(pairs, np.column_stack([i, q]).ravel())
    runs = floats(fsw, "TRAC:IQ:DATA:FORM COMP;MEM?")
    np.testing.assert_array_equal(runs, np.concatenate([i[:run], q[:run], i[run:], q[run:]]))


def test_keysight_starts_big_endian_in_peak_volts():
    with VirtualInstrument("x-series").open() as analyzer:
        analyzer.write(":INST:SEL BASIC;:CONF:WAV;:FORM REAL,32")
        assert float(analyzer.query(":WAV:DIF:BAND?")) == 100e3
        analyzer.write(":WAV:SRAT 32 MHz;SWE:TIME 20us")
        pairs = floats(analyzer, ":READ:WAV0?", is_big_endian=True)
        summary = floats(analyzer, ":FETC:WAV1?", is_big_endian=True)
    assert np.hypot(pairs[::2], pairs[1::2]).mean() == pytest.approx(0.1, rel=0.01)
    assert summary[[0, 1, 3]] == pytest.approx([1 / 32e6, -10, len(pairs) / 2], rel=0.01)


def test_far_from_the_beat_there_is_only_noise():
    with dshlab.instruments.connect("virtual") as analyzer:
        analyzer.configure(center_frequency=1e9, samples=2**14)
        with pytest.raises(dshlab.DshlabError, match="no beat note"):
            dshlab.analyze(analyzer.capture(), 10e-6)


def test_a_seed_repeats_the_run_but_not_the_capture():
    def run():
        with VirtualInstrument(seed=5).open() as resource:
            return [resource.query("TRAC:IQ:DATA?") for _ in range(2)]

    first = run()
    assert first == run()
    assert first[0] != first[1]


@pytest.mark.parametrize("family", PERSONALITIES)
def test_odd_parameters_only_queue_errors(family):
    device = VirtualInstrument(family, dshlab.sim.Laser(1e3), delay=1e-7, max_samples=1024)
    with device.open() as resource:
        for declared in list(device._personality._handlers):
            header = declared.translate(dict.fromkeys(map(ord, "[]#")))
            for parameters in ("", "0", "-1e400", "MAX", "'", ",", "1,1e99,0"):
                resource.write(f"{header} {parameters}")
        resource.clear()  # since one of those commands may have been a wait for a trigger
        assert "virtual" in resource.query("*IDN?")


def test_the_server_outlasts_bad_input(served):
    address = served(VirtualInstrument())
    assert address.startswith("TCPIP::127.0.0.1::")
    with socket_to(address) as leaver:
        leaver.sendall(b"FREQ:CENT 7")  # and never ends the line
    with socket_to(address) as client, client.makefile("rb") as replies:
        client.sendall(b"FREQ:CENT 1;" * LONGEST_MESSAGE + b"\n\xff\x00\r\n\n")
        client.sendall(b"SYST:ERR?;ERR?;:FREQ:CENT?\r\n")
        overrun, undefined, *_, center = replies.readline().split(b";")
    assert (overrun[:4], undefined[:4], center) == (b"-363", b"-113", b"80000000\n")


def test_a_port_in_use_is_a_clear_error(served):
    port = int(served(VirtualInstrument()).split("::")[2])
    with pytest.raises(dshlab.DshlabError, match="cannot listen"):
        VirtualInstrument().serve(port)


def test_rohde_and_schwarz_own_client_captures(served):
    client = pytest.importorskip("RsInstrument").RsInstrument
    address = served(VirtualInstrument(seed=3))
    with client(address, id_query=True, options="SelectVisa='socket'") as fsw:
        fsw.visa_timeout = fsw.opc_timeout = 20_000
        fsw.reset()
        fsw.clear_status()
        fsw.write_with_opc("INST:CRE IQ,'IQ Analyzer'")
        for command in (
            "INIT:CONT OFF",
            "FREQ:CENT 80e6",
            "DISP:WIND:TRAC:Y:RLEV 0",
            "TRAC:IQ:SRAT 64e6",
            "TRAC:IQ:RLEN 100000",
            "TRAC:IQ:DATA:FORM IQP",
            "FORM REAL,32",
            "INIT:IMM",
        ):
            fsw.write(command)
        fsw.query_opc()
        pairs = np.array(fsw.query_bin_or_ascii_float_list("TRAC:IQ:DATA:MEM?"))
        trace = dshlab.Trace(pairs[::2] + 1j * pairs[1::2], fsw.query_float("TRAC:IQ:SRAT?"))
    assert len(trace) == 100_000
    assert_holds(dshlab.analyze(trace, 10e-6).linewidth, 197.6, within=0.08)
