import numpy as np
import pytest

from dshlab import DshlabError
from dshlab.io.mask_file import read_mask


@pytest.fixture
def read(tmp_path):
    def reader(text, encoding="utf-8"):
        (tmp_path / "mask.csv").write_bytes(text.encode(encoding))
        return read_mask(tmp_path / "mask.csv")

    return reader


@pytest.mark.parametrize(
    "text",
    [
        "Frequency (Hz),Frequency noise (Hz^2/Hz)\n1500,2e4\n1e6,2e2",
        "Offset,Hz^2/Hz\n[kHz],-\n1.5,2e4\n1000,200\n",
        "frequency_hz,psd_hz2_per_hz\n-,-\n1e6,200\n1500,20000\n",
        "Our mask;;\r\n;;\r\n;Offset [kHz];Limit [Hz²/Hz]\r\n;1,5;20.000\r\n;1.000;200\r\nEnd\r\n",
        'offset,Hz2/Hz,note\n1.5 kHz,"20,000",a\n1 MHz,200,b\n',
        "# f (MHz)  S (Hz/sqrt(Hz))\n0.0015  141.421356\n1  14.1421356\n",
        "Level (rad^2/Hz)\tOffset (Hz)\n8.888889e-3\t1 500\n2e-10\t1 000 000\n",
        "Offset (Hz),L(f) (dBc/Hz)\n1500,−23.521825\n1e6,-100\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_ways_to_write_one_mask(read, text, encoding):
    mask = read(text, encoding)
    assert mask.frequency == pytest.approx([1500, 1e6])
    assert mask.psd == pytest.approx([2e4, 2e2])
    assert (mask.name, mask.spurs, mask.linewidth) == ("mask.csv", "exempt", None)


@pytest.mark.parametrize(
    "lines",
    [
        "# source: Ours, draft\n# edition: 2\n# Spurs = Counted\n# linewidth: 500 kHz\n",
        'Source,"Ours, draft"\nEdition,2\nspurs:,counted\nMax linewidth (kHz),500\n',
    ],
)
def test_the_lines_above(read, lines):
    mask = read(lines + "Offset (Hz),Limit (Hz²/Hz)\n100,1e4\n1e4,1\n", "cp1252")
    assert (mask.name, mask.spurs, mask.linewidth) == ("Ours, draft 2", "counted", 5e5)
    assert mask.at([99, 1e3, 1.1e4]) == pytest.approx([np.nan, 100, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("PK\x03\x04", "save it as CSV"),
        ("f,level\n1,2\n3,4", "the level with its unit"),
        ("f,V^2/Hz\n1,2\n3,4", "the level with its unit"),
        ("f,Hz^2/Hz,dBc/Hz\n1,2,3\n3,4,5", "2 columns of levels"),
        ("f,Hz^2/Hz\n1,2", "two points"),
        ("f,Hz^2/Hz\n1,2\n3,-4", "positive"),
        ("f,Hz^2/Hz\n1,2\n30,4\n20,4", "20 Hz is out of order"),
        ("f,Hz^2/Hz\n1,2\n2,\n3,4", "line 3"),
        ("f,Hz^2/Hz\n1,2\n3,4 dB", "line 3"),
        ("f (nm),Hz^2/Hz\n1,2\n3,4", "an offset in Hz"),
        ("f,Hz^2/Hz\n1,2,5\n3,4,5", "more cells"),
        ("f;Hz^2/Hz\n100;2\n1.000;4", "decimal mark or a thousands"),
        ("linewidth: narrow\nf,Hz^2/Hz\n1,2\n3,4", "narrow"),
        ("spurs: maybe\nf,Hz^2/Hz\n1,2\n3,4", "exempt, counted"),
    ],
)
def test_refusals_name_the_cause(read, text, cause):
    with pytest.raises(DshlabError, match=f"cannot read the mask .*{cause}"):
        read(text)
