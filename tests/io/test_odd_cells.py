"""A column that cannot be read is named as the cause, and not what is then found missing."""

import numpy as np
import pytest

import dshlab


@pytest.mark.parametrize(
    ("names", "row", "cause"),
    [
        ("Time,Volt", "{t} ns,{v}", "hold a unit"),
        ("Time,Volt", "{t}ns,{v}", "hold a unit"),
        ("Time (ns),Volt", "{t},{v} V", "hold a unit"),
        ("Time,Volt", "{t} ns,{v} V", "hold a unit"),
        ("Time;Volt", "{t}ns;{v}V", "hold a unit"),
        ("Time (ns)\tVolt", "{spaced}\t{v}", "thousands"),
        ("Time (ns);Volt", "{spaced};{v}", "thousands"),
        ("Time (ns),Volt", ",{v}", r"'Time \(ns\)' is empty"),
        ("Time (ns),Volt", "{t},", "'Volt' is empty"),
    ],
)
def test_the_cause_is_named(tmp_path, names, row, cause):
    rows = (
        row.format(t=t, spaced=f"{t:,}".replace(",", "\u202f"), v=f"{np.sin(t):.4f}")
        for t in range(10_000, 15_000, 10)
    )
    (tmp_path / "a.csv").write_text("\n".join([names, *rows, ""]), encoding="utf-8")
    with pytest.raises(dshlab.DshlabError, match=cause):
        dshlab.read(tmp_path / "a.csv")
