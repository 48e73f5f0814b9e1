import json
import re
import subprocess
import sys

import numpy as np
import pytest
from beats import LASER

import dshlab


def test_help_imports_no_numerical_library():
    code = (
        "import sys; from dshlab.cli import main; main(['--help'], standalone_mode=False);"
        "print(sorted({'numpy', 'scipy', 'matplotlib', 'pyvisa'} & set(sys.modules)))"
    )
    lines = subprocess.check_output([sys.executable, "-P", "-c", code], text=True).splitlines()
    assert any(line.split()[:1] == ["analyze"] for line in lines)
    assert lines[-1] == "[]"


def test_demo_beats_the_inverse_filter_and_keeps_an_old_picture(run, tmp_path):
    (tmp_path / "dshlab-demo.png").write_text("mine")
    truth, inverse, found = (line[17:].split() for line in run("demo").stdout.splitlines())
    assert float(inverse[0]) > 2 * float(truth[0])
    reach = max(map(float, re.findall(r"[\d.]+", " ".join(found[1 : found.index("Hz")]))))
    assert abs(float(found[0]) - float(truth[0])) < 2 * reach
    assert (tmp_path / "dshlab-demo.png").read_text() == "mine"
    assert (tmp_path / "dshlab-demo-2.png").read_bytes().startswith(b"\x89PNG")


def test_analyze_prints_the_same_as_python(run, clean_trace, clean_result, tmp_path):
    dshlab.write("beat.sigmf-meta", clean_trace)
    printed = json.loads(run("analyze", "beat.sigmf-meta", "--json", "--out", "out").stdout)
    assert printed["linewidth_hz"] == clean_result.to_dict()["linewidth_hz"]
    assert (tmp_path / "out" / "beat.png").exists()


def test_options_take_units(run, clean_trace):
    np.save("beat.npy", clean_trace.samples)
    options = "--sample-rate 10MS/s --fiber 1km --fix exponent=1.2 --band-high 2MHz --json"
    printed = json.loads(run("analyze", "beat.npy", *options.split()).stdout)
    assert printed["settings"]["delay"] == dshlab.fiber_delay(1e3)
    assert printed["flicker_exponent"]["high"] == 1.2
    assert printed["band_hz"]["high"] == pytest.approx(2e6, rel=0.01)
    assert printed["linewidth_hz"]["value"] == pytest.approx(LASER.linewidth, rel=0.04)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("absent.npy", "absent.npy"),
        ("beat.npy", "sample rate"),
        ("beat.npy --sample-rate fast", "cannot read 'fast'"),
        ("beat.npy --sample-rate 10MHz --delay -1us", "must be positive"),
        ("beat.npy --sample-rate 10MHz --delay 1us --fiber 1km", "not both"),
        ("beat.npy --sample-rate 10MHz --fix floor", "NAME=VALUE"),
        ("beat.npy --sample-rate 10MHz --channel 3", "channel"),
        ("beat.npy --sample-rate 10MHz --out beat.npy", "not a folder"),
    ],
)
def test_bad_input_ends_in_one_line(run, clean_trace, words, cause):
    np.save("beat.npy", clean_trace.samples)
    outcome = run("analyze", *words.split())
    assert outcome.exit_code != 0
    assert not outcome.stdout
    assert cause in outcome.stderr
    assert len(outcome.stderr.strip().splitlines()) == 1
