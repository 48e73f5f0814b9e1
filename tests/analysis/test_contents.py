import json

import dshlab


def test_a_recording_and_its_result_are_told_apart(run, clean_trace, clean_result):
    dshlab.write("beat", clean_trace)
    clean_result.save(".", "beat")
    for name in ("beat", "beat.sigmf-meta"):
        (channel,) = dshlab.describe(name)["channels"]
        assert channel["samples"] == len(clean_trace)
    for name in ("beat.json", "beat.result.npz", "beat.bands.csv"):
        assert dshlab.describe(name)["result"] == clean_result.to_dict()
    assert clean_result.summary() in run("info", "beat.json").stdout
    printed = json.loads(run("info", "beat.json", "--json").stdout)
    assert printed["result"]["linewidth_hz"]["value"] == clean_result.linewidth.value
