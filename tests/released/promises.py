"""What a release promises, in a form that can be stored and compared.

    python tests/released/promises.py tests/released/COMMIT

writes the installed release's files and `promises.json` into a new folder. Run it once for each
release, and never again for an old one: the point is that the old code wrote them.
"""

import dataclasses
import inspect
import json
import math
import shutil
import sys
import tempfile
from contextlib import chdir
from importlib import import_module
from pathlib import Path

import click
import numpy as np
from click.testing import CliRunner

import dshlab
from dshlab.cli import main
from dshlab.notices import WARNINGS

PUBLIC_MODULES = (
    "", ".demod", ".derived", ".filters", ".fit", ".instruments", ".io", ".planning", ".plot",
    ".sim", ".spectrum",
)  # fmt: skip
RECORDING = "beat.sigmf-meta"
COMMANDS = {
    "analyze": f"analyze {RECORDING} --full --rin --json",
    "info": f"info {RECORDING} --json",
    "plan": "plan --linewidth 1kHz --floor 1e-10 --sample-rate 10MHz --duration 10ms --json",
    "live": "live virtual --samples 30k --sample-rate 20MHz --delay 10us --captures 2 --json",
}


def signatures():
    """Every public name and member, with the parameters that it takes."""
    found = {}
    for module in (import_module(f"dshlab{name}") for name in PUBLIC_MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            found[f"{module.__name__}.{name}"] = _parameters(thing)
            for member in _members(thing):
                found[f"{module.__name__}.{name}.{member}"] = _parameters(getattr(thing, member, 0))
    return found


def _members(thing):
    if not inspect.isclass(thing) or issubclass(thing, Exception):
        return []
    fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    return sorted(n for n in {*dir(thing), *(f.name for f in fields)} if not n.startswith("_"))


def _parameters(thing):
    """The names in order. "=" marks one with a default, and a leading "*" one by keyword only."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in parameters
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]


def flags():
    """Such as "analyze --delay", and "analyze --method bayes" for each choice."""
    context, found = click.Context(main), set()
    for command in main.list_commands(context):
        for option in main.get_command(context, command).params:
            for flag in (f for f in option.opts + option.secondary_opts if f.startswith("-")):
                choices = getattr(option.type, "choices", ())
                found |= {f"{command} {flag}", *(f"{command} {flag} {c}" for c in choices)}
    return sorted(found)


def output_keys(folder):
    """The keys of each command's JSON, and the columns of the CSV files."""
    found = set()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        for path in folder.glob("beat.sigmf-*"):
            shutil.copy(path, scratch)
        for name, words in COMMANDS.items():
            found |= set(flattened(json.loads(_printed(words)), name, indexed=False))
        table = _printed(f"analyze {RECORDING} --csv")
        _printed(f"analyze {RECORDING} --rin --out out")
        _printed(f"{COMMANDS['live']} --out out")
        texts = {path.name: path.read_text() for path in Path("out").glob("*.csv")}
    for name, text in (texts | {"table": table}).items():
        found |= {f"{name}[{i}]={key}" for i, key in enumerate(text.splitlines()[0].split(","))}
    return sorted(found)


def _printed(words):
    outcome = CliRunner().invoke(main, words.split(), catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


def flattened(value, path="", indexed=True):
    """Each leaf of a result or of JSON by its path. An array is given by its size and its sums."""
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, np.ndarray):
        flat = np.nan_to_num(value.ravel().astype(complex), posinf=0)
        sums = np.sum(flat), flat @ np.arange(len(flat))
        return {path: [len(flat), *(x for total in sums for x in (total.real, total.imag))]}
    if isinstance(value, dict):
        parts = [(f"{path}.{key}", item) for key, item in value.items()]
    elif isinstance(value, list | tuple):
        parts = [(f"{path}[{i if indexed else ''}]", item) for i, item in enumerate(value)]
    else:
        return {path: value.item() if isinstance(value, np.generic) else value}
    return {k: v for name, item in parts for k, v in flattened(item, name, indexed).items()}


def contents(path):
    """All that a stored file holds."""
    if path.suffix == ".npz":
        return flattened(dshlab.load_result(path))
    if path.name.endswith(".sweep.csv"):
        return flattened(dataclasses.replace(dshlab.read_sweep(path), source=None))
    trace = dshlab.read(path)
    return flattened(dataclasses.replace(trace, samples=trace.samples[:], source=None))


def _write_files(folder):
    sim, h0 = dshlab.sim, 2e4 / math.pi
    setup = sim.Setup(2e-6, 10e6, 1e-10, center_frequency=79.9e6)
    plain = sim.Laser(2e4, h0 * 2e4)
    busy = dataclasses.replace(plain, bumps=((7e5, 3e5, 20 * h0),), tones=((2e5, 3e4),))

    def beat(laser, duration=2e-3):
        return sim.simulate(laser, setup, duration, seed=1)

    first, second = sim.simulate_detectors(plain, setup, 2e-3, seed=1)
    walk = np.cumsum(np.random.default_rng(1).normal(0, 0.05, 20_000))
    overloaded = dataclasses.replace(beat(busy), metadata={"overload": True})
    with chdir(folder):
        _printed("simulate a.sweep.csv --linewidth 2kHz --fiber 500m --span 5MHz --points 401")
        sweep = dshlab.read_sweep("a.sweep.csv")
    counted = dshlab.Trace(np.diff(walk[:4000]) * 1e3, 1e3, quantity="frequency")
    results = {
        "sweep": dshlab.analyze(sweep, label="swept", wavelength=1550e-9),
        "counter": dshlab.analyze(counted, reference="ideal"),
        "bumps_lines_warnings": dshlab.analyze(overloaded, 3e-6, filter="wiener"),
        "upper_limit": dshlab.analyze(beat(sim.Laser(0.01, 1e8))),
        "consistency": dshlab.analyze(beat(plain), method="consistency"),
        "bayes": dshlab.analyze(beat(plain), method="bayes", fixed={"exponent": 1.0}),
        "two_detectors": dshlab.analyze(first, cross=second),
        "two_lasers": dshlab.analyze(dshlab.Trace(np.exp(1j * walk), 1e7), reference="equal"),
    }
    with tempfile.TemporaryDirectory() as scratch:
        for name, result in results.items():
            result.save(scratch, name)
            shutil.copy(Path(scratch, f"{name}.result.npz"), folder)
    dshlab.write(folder / RECORDING, beat(busy, 1.5e-3))
    dshlab.write(folder / "counter.sigmf-meta", counted)
    with chdir(folder):
        _printed("acquire virtual:mso scope --sample-rate 500MHz --samples 4k --delay 1us")


def record(folder):
    if (folder / "promises.json").exists():
        sys.exit(f"{folder} holds a release already")
    folder.mkdir(exist_ok=True)
    _write_files(folder)
    stored = sorted(
        p for end in ("npz", "sigmf-meta", "sweep.csv") for p in folder.glob(f"*.{end}")
    )
    promises = {
        "signatures": signatures(),
        "flags": flags(),
        "output_keys": output_keys(folder),
        "warning_codes": sorted(WARNINGS),
        "files": {path.name: contents(path) for path in stored},
    }
    (folder / "promises.json").write_text(json.dumps(promises, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).absolute())
