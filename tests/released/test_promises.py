"""Programs written against a release keep working, and the files that it wrote keep opening."""

import json
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from released import promises

import dshlab
from dshlab.notices import WARNINGS

RELEASES = {
    path.parent: json.loads(path.read_text())
    for path in sorted(Path(__file__).parent.glob("*/promises.json"))
}
each_release = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
FILES = [folder / name for folder, promised in RELEASES.items() for name in promised["files"]]


def still_callable(old, new):
    """Whether every call that suits the parameters `old` also suits `new`."""

    def names(parameters, wanted):
        return [p.strip("*=") for p in parameters if wanted(p)]

    by_place = [names(each, lambda p: p[0] != "*") for each in (old, new)]
    needed = [set(names(each, lambda p: p[-1] != "=")) for each in (old, new)]
    return (
        by_place[1][: len(by_place[0])] == by_place[0]
        and set(names(old, bool)) <= set(names(new, bool))
        and needed[1] <= needed[0]
    )


@pytest.mark.parametrize(
    ("new", "works"),
    [
        ("a b= c= *k=", True),
        ("a= b= k=", True),
        ("a b=", False),
        ("b= a *k=", False),
        ("a b *k=", False),
        ("a *b= *k=", False),
        ("a b= *k= *m", False),
    ],
)
def test_the_guard_notices_a_changed_signature(new, works):
    assert still_callable(["a", "b=", "*k="], new.split()) == works


@each_release
def test_public_names_and_their_parameters_stay(folder):
    now, then = promises.signatures(), RELEASES[folder]["signatures"]
    assert not then.keys() - now.keys()
    assert not [name for name in then if not still_callable(then[name], now[name])]


@each_release
def test_flags_stay(folder):
    assert not set(RELEASES[folder]["flags"]) - set(promises.flags())


@each_release
def test_warning_codes_stay(folder):
    assert not set(RELEASES[folder]["warning_codes"]) - WARNINGS.keys()


@each_release
@pytest.mark.thorough
def test_json_keys_and_csv_columns_stay(folder):
    assert not set(RELEASES[folder]["output_keys"]) - set(promises.output_keys(folder))


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_stored_files_open_whole(path):
    now = promises.contents(path)
    for key, then in RELEASES[path.parent]["files"][path.name].items():
        summed = isinstance(then, list)  # an array's sums round differently on another machine
        assert now[key] == (pytest.approx(then, rel=1e-9, abs=0) if summed else then), key
    if path.suffix == ".npz":
        result = dshlab.load_result(path)
        assert str(result.linewidth) in result.summary(full=True)
        json.dumps(result.to_dict(full=True), allow_nan=False)
        result.plot(Figure()).draw_without_rendering()
