"""Files of every format with known contents, written from the formats' descriptions."""

import gzip
import io
import json
import lzma
import struct
import tarfile
import zipfile

import h5py
import nptdms
import numpy as np
import scipy.io

RATE, CENTRE = 2e6, 8e7
CODES = np.random.default_rng(0).integers(-120, 120, (2, 1200))
REAL, IQ = CODES[0], CODES[0] + 1j * CODES[1]


def tar(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


def packed(size, order, *fields):
    header = bytearray(size)
    for offset, layout, *values in fields:
        struct.pack_into(order + layout, header, offset, *values)
    return bytes(header)


def sigmf_meta(captures=({"core:frequency": CENTRE},), **header):
    header = {"core:datatype": "ci16_le", "core:sample_rate": RATE} | header
    return json.dumps({"global": header, "captures": list(captures)}).encode()


def iq_tar(payload, layout="complex", number="int16", channels=1, samples=1200, prolog=""):
    xml = (
        f"{prolog}<RS_IQ_TAR_FileFormat><Samples>{samples}</Samples><Clock>{RATE}</Clock>"
        f"<Format>{layout}</Format><DataType>{number}</DataType><ScalingFactor>0.5</ScalingFactor>"
        f"<NumberOfChannels>{channels}</NumberOfChannels><DataFilename>a.bin</DataFilename>"
        f"<UserData><X><CenterFrequency>{CENTRE}</CenterFrequency></X></UserData>"
        "</RS_IQ_TAR_FileFormat>"
    )
    return tar({"a.bin": payload, "a.xml": xml.encode()})


def tiq(counts=(1200,)):
    sets = "".join(
        f"<DataSets><DataDescription><SamplingFrequency>{RATE}</SamplingFrequency>"
        f"<NumberSamples>{count}</NumberSamples><NumberFormat>Int32</NumberFormat>"
        f"<Frequency>{CENTRE}</Frequency><AcquisitionBandwidth>1e6</AcquisitionBandwidth>"
        "<Scaling>0.5</Scaling></DataDescription></DataSets>"
        for count in counts
    )
    xml = (
        '<DataFile offset="000002000"><DataSetsCollection xmlns="http://www.tektronix.com">'
        f"{sets}</DataSetsCollection><Setup><Frequency>1</Frequency></Setup></DataFile>"
    )
    return xml.encode().ljust(2000) + CODES.T.astype("<i4").tobytes()


def wfm(version=3, order="<", frames=1, storage=0, x_unit=b"s", fields=()):
    volts, time, curve = {1: (166, 478, 790), 2: (168, 480, 792), 3: (168, 488, 808)}[version]
    rows = np.pad(REAL.reshape(frames, -1), ((0, 0), (16, 16))).astype(order + "i2")
    start, size = curve + 30 + 54 * (frames - 1), rows[0].nbytes
    header = packed(
        start, order,
        (0, "10s", (b"\x0f\x0f" if order == "<" else b"\xf0\xf0") + b":WFM#00%d" % version),
        (15, "Bi", 2, start), (72, "I", frames - 1), (122, "i", 2), (volts, "2d", 0.5, 3),
        (volts + 72, "2i", 0, storage), (time, "d", 1 / RATE), (time + 20, "4s", x_unit),
        (curve + 14, "4I", 32, size - 32, size, size), *fields,
    )  # fmt: skip
    return header + rows.tobytes() + bytes(8)


def isf(name="Ch1", points="Y", mode="Sample mode"):
    preamble = (
        f":WFMP:NR_P 1200;:WFMP:BYT_N 2;BIT_N 16;ENC BIN;BN_F RI;BYT_O MSB;"
        f'WFI "{name}, DC, {mode}";PT_F {points};XUN "s";XIN {1 / RATE};YUN "V";YMU 0.5;YOF 4;'
        "YZE 5;:CURV #42400"
    )
    return preamble.encode() + REAL.astype(">i2").tobytes()


def scope_bin(waveforms, cookie=b"AG10", fields=()):
    """Each waveform is a label, a segment index, a buffer type and volts."""
    wide = cookie.endswith(b"03")
    data = cookie + struct.pack("<QI" if wide else "<II", 0, len(waveforms))
    for label, index, content, volts in waveforms:
        data += packed(
            140, "<", (0, "4I", 140, 1, 1, len(volts)), (32, "2d2I", 1 / RATE, 0, 2, 1),
            (112, "16s", label), (136, "I", index), *fields,
        )  # fmt: skip
        data += struct.pack("<I2HQ" if wide else "<I2HI", 12 + 4 * wide, content, 4, 4 * len(volts))
        data += volts.astype("<f4").tobytes()
    return data


def trc(order="<", number="i2", segments=1, record_type=0, x_unit=b"S", fields=()):
    data = REAL.astype(order + number).tobytes()
    header = packed(
        346, order, (0, "16s16s", b"WAVEDESC", b"LECROY_2_3"),
        (32, "2H7I", number == "i2", order == "<", 346, 0, 0, 16 * segments, 0, 0, len(data)),
        (116, "I", 1200), (144, "I", segments), (156, "2f", 0.5, -3), (176, "f", 1 / RATE),
        (244, "4s", x_unit), (316, "H", record_type), *fields,
    )  # fmt: skip
    return header + bytes(16 * segments) + data


def chunk(name, data, size=None):
    return struct.pack("<4sI", name, len(data) if size is None else size) + data


def wav(*chunks, channels=2, width=2, encoding=1, mark=b"RIFF", before=b""):
    frame, rate = channels * width, int(RATE)
    layout = struct.pack("<2H2I2H", encoding, channels, rate, rate * frame, frame, 8 * width)
    body = b"WAVE" + before + chunk(b"fmt ", layout) + b"".join(chunks)
    return chunk(mark, body, None if mark == b"RIFF" else 2**32 - 1)


def rf64(data):
    sizes = chunk(b"ds64", struct.pack("<3QI", len(data) + 72, len(data), len(data) // 4, 0))
    return wav(chunk(b"data", data, 2**32 - 1), mark=b"RF64", before=sizes)


def rohde_schwarz_scope(**changes):
    """The description, and the samples: codes between 20 that settle at either end."""
    properties = {
        "RecordLength": 1200, "LeadingSettlingSamples": 20, "XStart": 0, "XStop": 1200 / RATE,
        "VerticalScale": 12.65, "VerticalDivisionCount": 10, "NofQuantisationLevels": 253,
        "VerticalOffset": 15.65, "VerticalPosition": 1, "ViewUnit": "eRS_UNIT_LEVEL_V",
    } | changes  # fmt: skip
    items = "".join(f'<Prop Name="{name}" Value="{value}"/>' for name, value in properties.items())
    xml = f'<Database SaveItemType="Data"><Group>{items}</Group></Database>'
    return xml.encode(), struct.pack("<2I", 0, 1240) + np.pad(REAL, 20).astype("i1").tobytes()


def signal_hound():
    """With this scale factor, full scale is 1 V across 50 Ω."""
    xml = (
        '<SignalHoundIQFile Version="1.0"><DataType>Complex Short</DataType>'
        f"<CenterFrequency>{CENTRE}</CenterFrequency><SampleRate>{RATE}</SampleRate>"
        f"<ScaleFactor>{0.05**0.5}</ScaleFactor><SampleCount>1200</SampleCount></SignalHoundIQFile>"
    )
    return xml.encode(), CODES.T.astype("<i2").tobytes()


def zipped(members):
    def save(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in members.items():
                archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)

    return written(save)


def written(save):
    buffer = io.BytesIO()
    save(buffer)
    return buffer.getvalue()


def mat(variables, **options):
    return written(lambda file: scipy.io.savemat(file, variables, **options))


def hdf5(datasets, attributes=None, **options):
    def save(file):
        with h5py.File(file, "w") as root:
            for name, data in datasets.items():
                root.create_dataset(name, data=data, **(options if np.size(data) > 1 else {}))
            for name, values in (attributes or {}).items():
                root[name].attrs.update(values)

    return written(save)


def tdms(channels, step=1 / RATE):
    def save(file):
        with nptdms.TdmsWriter(file) as writer:
            for part in (slice(500), slice(500, None)):
                writer.write_segment(
                    [
                        nptdms.ChannelObject("scope", name, data[part], {"wf_increment": step})
                        for name, data in channels.items()
                    ]
                )

    return written(save)


def table(header, row):
    rows = (row.format(t=n / RATE, n=n, i=i, q=q) for n, (i, q) in enumerate(CODES.T))
    return (header + "\n".join(rows) + "\n").encode()


def paired_examples():
    """Formats of two files. By the name of either: its bytes, and the samples that both give."""
    names = "scope.bin", "scope.Wfm.bin", "hound.xml", "hound.iq"
    contents = *rohde_schwarz_scope(), *signal_hound()
    samples = [REAL / 2 + 3] * 2 + [IQ / 2**15] * 2
    return dict(zip(names, zip(contents, samples, strict=True), strict=True))


def examples():
    """By name: the file's bytes, and the samples of its first channel at RATE."""
    pairs = CODES.T.astype("<i2").tobytes()
    vsa = {"Y": IQ.astype("c8"), "XDelta": 1 / RATE, "InputCenter": CENTRE, "InputZoom": 1}
    compound = np.rec.fromarrays(CODES[:, None].astype(float), names="real,imag")
    scope = {"XInc": 1 / RATE, "YInc": 0.5, "YOrg": 3.0}
    volts = REAL / 2 + 3
    members = {"a/a.sigmf-meta": sigmf_meta(), "a/a.sigmf-data": pairs}
    three_bytes = (REAL.astype("<i4") * 999).view("u1").reshape(-1, 4)[:, :3].tobytes()
    clock = {"Ch1_Clock_Hz": RATE, "Format": "complex"}
    return {
        "a.sigmf": (tar(members), IQ / 2**15),
        "a.sigmf.gz": (gzip.compress(tar(members), mtime=0), IQ / 2**15),
        "a.sigmf.xz": (lzma.compress(tar(members), preset=0), IQ / 2**15),
        "a.sigmf.zip": (zipped(members), IQ / 2**15),
        "a.wav": (wav(chunk(b"data", pairs)), IQ / 2**15),
        "24.wav": (wav(chunk(b"data", three_bytes), channels=1, width=3), REAL * 999 / 2**23),
        "kiwi.wav": (
            wav(*(chunk(b"data", pairs[i : i + 800]) for i in range(0, 4800, 800))),
            IQ / 2**15,
        ),
        "rf64.wav": (rf64(pairs), IQ / 2**15),
        "rs.mat": (mat({"Ch1_Data": CODES.T.astype(float)} | clock, format="4"), IQ),
        "text.h5": (hdf5({"v": volts}, {"v": {"units": "V", "by": "µ", "fs": RATE}}), volts),
        "a.iq.tar": (iq_tar(pairs), IQ / 2),
        "a.tiq": (tiq(), IQ / 2),
        "1.wfm": (wfm(1, ">"), volts),
        "2.wfm": (wfm(2), volts),
        "3.wfm": (wfm(3), volts),
        "a.isf": (isf(), volts),
        "keysight.bin": (scope_bin([(b"1", 0, 1, volts), (b"2", 0, 1, -volts)]), volts),
        "rigol.bin": (scope_bin([(b"CH1", 1, 1, volts)], b"RG03"), volts),
        "little.trc": (b"#9000002762" + trc(), volts),
        "big.trc": (trc(">", "i1"), volts),
        "vsa.mat": (mat(vsa | {"YScale": 0.5}), IQ / 2),
        "vsa4.mat": (mat(vsa, format="4"), IQ),
        "packed.mat": (mat({"s": {"v": volts, "fs": RATE, "by": "µ"}}, do_compression=True), volts),
        "vsa73.mat": (hdf5({"Y": compound, "XDelta": [[1 / RATE]]}, compression="gzip"), IQ),
        "keysight.h5": (
            hdf5({"Waveforms/C 1/C 1Data": REAL.astype("i2")}, {"Waveforms/C 1": scope}),
            volts,
        ),
        "a.tdms": (tdms({"ai0": volts, "ai1": CODES[1]}), volts),
        "a.npy": (written(lambda f: np.save(f, np.c_[np.arange(1200) / RATE, volts])), volts),
        "a.npz": (written(lambda f: np.savez(f, beat=IQ, sample_rate=RATE)), IQ),
        "packed.npz": (written(lambda f: np.savez_compressed(f, fs=RATE, I=REAL, Q=CODES[1])), IQ),
        "a.csv": (table("Time (s),I,Q\n", "{t:.6e},{i:.1f},{q:.1f}"), IQ),
        "a.txt": (table("Sample rate: 2 MS/s\nn\tU\n", "{n}\t{i},0"), REAL),
    }


EXTREMES = [b"\xff\xff\xff\x7f", b"\xff" * 8, bytes(4), b"\0\0\0\x40", b"9e999", b"-1", b'"', b"\n"]


def corrupted(data, rng):
    """A few bytes changed, lost or added; mostly near the ends, where the structure is."""
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        reach = min(len(data), rng.choice([64, 400, 1000, len(data)]))
        at = rng.integers(reach) if rng.random() < 0.8 else len(data) - 1 - rng.integers(reach)
        new = rng.bytes(1) if rng.random() < 0.6 else EXTREMES[rng.integers(len(EXTREMES))]
        data[at : at + (len(new) if rng.random() < 0.9 else rng.integers(9))] = new
    return bytes(data)
