# The application for people without Python: one folder with dshlab-gui.exe and dshlab.exe.
# Install dshlab's wheel with all its extras, and run: python -m PyInstaller windows/dshlab.spec
# One folder, since a single file unpacks at every start, and Qt's libraries must stay replaceable.
import shutil
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

here = Path(SPECPATH)
# PyInstaller cannot see what is imported by a computed name: the commands, the compiled loops, the
# optional readers and pyvisa's back ends.
computed = ["h5py", "nptdms", "emcee", "corner"]
computed += [f"matplotlib.backends.backend_{name}" for name in ("agg", "pdf", "svg", "qtagg")]
for package in ("dshlab", "pyvisa_py", "pyvisa_sim"):
    computed += collect_submodules(package, lambda name: "testsuite" not in name)
data = collect_data_files("dshlab", includes=["**/*.yaml"]) + collect_data_files("pyvisa_sim")
# The metadata hold the packages' versions and their licences.
for package in ("dshlab", "PySide6-Essentials", "pyqtgraph", *computed[:4]):
    data += copy_metadata(package, recursive=True)

found = Analysis([str(here / "launcher.py")], datas=data, hiddenimports=computed, excludes=["tkinter"])
modules = PYZ(found.pure)
programs = [
    EXE(modules, found.scripts, exclude_binaries=True, name=name, console=console, upx=False)
    for name, console in (("dshlab-gui", False), ("dshlab", True))
]
COLLECT(*programs, found.binaries, found.datas, name="dshlab", upx=False)
for text in here.glob("*.txt"):
    shutil.copy(text, Path(DISTPATH, "dshlab"))
