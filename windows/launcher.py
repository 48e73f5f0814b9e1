"""Both programs of the Windows application. `dshlab.exe --self-test` shows that it is whole."""

import multiprocessing
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path


def self_test() -> None:
    """Use each part that a bundle can lack without any error until then."""
    from dshlab.cli import COMMANDS

    own = Path(sys.executable)
    with tempfile.TemporaryDirectory() as folder:

        def run(words: str, expected: str = "", program: Path = own) -> None:
            done = subprocess.run(
                [program, *words.split()], cwd=folder, capture_output=True, stdin=subprocess.DEVNULL
            )
            printed = (done.stdout + done.stderr).decode(errors="replace")
            if done.returncode or expected not in printed:
                sys.exit(f"FAILED with status {done.returncode}: {words}\n{printed!a}")
            print(f"passed: {program.stem} {words}", flush=True)

        for name in ("h5py", "nptdms", "emcee", "corner", "pyvisa_py.tcpip"):
            import_module(name)
        for name in COMMANDS:
            import_module(f"dshlab.cli.{name}")
        run("--version", "Loops: compiled")  # without them it would only be slow
        for name in "ab":
            run(f"simulate {name}.sigmf-meta --linewidth 1kHz --sample-rate 10MHz --duration 4ms")
        run("analyze a.sigmf-meta b.sigmf-meta --jobs 2 --out results")
        run("plot results --out spectra.pdf")
        run("acquire mock:fsw canned.sigmf-meta")
        run("live virtual --samples 20k --captures 1", "Intrinsic linewidth")
        run("gui a.sigmf-meta --screenshot a.png")
        run("results --screenshot b.png", program=own.with_stem("dshlab-gui"))
        if not Path(folder, "b.png").exists():
            sys.exit("FAILED: dshlab-gui saved no picture")


if __name__ == "__main__":
    multiprocessing.freeze_support()  # a worker of --jobs starts as this program too
    if Path(sys.executable).stem.lower() == "dshlab-gui":
        from dshlab.cli.gui import launch

        launch()
    elif sys.argv[1:] == ["--self-test"]:
        self_test()
    else:
        from dshlab.cli import main

        main(prog_name="dshlab")
