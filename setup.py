"""Builds the Cython extensions; everything else is declared in pyproject.toml."""

import os
import sys
import sysconfig
from glob import glob
from typing import Any

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

MSVC = sys.platform == "win32"
X86 = sysconfig.get_platform().endswith(("x86_64", "amd64"))
# Without traps and errno the compiler may vectorise selects and roots; results stay IEEE.
PORTABLE = ["/O2"] if MSVC else ["-O3", "-fno-trapping-math", "-fno-math-errno"]
AVX2 = ["/arch:AVX2"] if MSVC else ["-mavx2", "-mfma"]


def extension(name: str, flags: list[str]) -> Extension:
    return Extension(
        f"dshlab.{name}",
        [f"ext/{name}.pyx"],
        include_dirs=["ext"],
        depends=glob("ext/*.h") + glob("ext/*.pxi"),
        extra_compile_args=flags,
    )


extensions = cythonize(
    [
        extension(name + suffix, flags)
        for name in ("_phase", "_laser")
        for suffix, flags in (("", PORTABLE), ("_avx2", PORTABLE + AVX2 if X86 else PORTABLE))
    ],
    build_dir="build/cython",
    compiler_directives={
        "language_level": 3,
        "boundscheck": False,
        "wraparound": False,
        "cdivision": True,
        # These would add names that the stubs do not have.
        "auto_pickle": False,
        "autotestdict": False,
    },
)
# Without a compiler the installation goes on, and the analysis runs on NumPy.
for module in extensions:
    module.optional = not os.environ.get("DSHLAB_REQUIRE_COMPILED")


def commit_version(state: Any) -> str:
    """Such as 0.1.0.post231: the last tag and the commits since. The hash is added after a +."""
    tag = "0.1.0" if state.tag.base_version == "0.0" else state.tag.base_version
    return f"{tag}.post{state.distance}" if state.distance else tag


setup(
    use_scm_version={"version_scheme": commit_version},
    packages=[
        *find_packages(include=["dshlab*"]),
        *(f"dshlab.{name}" for name in find_packages(include=["instruments*"])),
    ],
    package_dir={"dshlab": "dshlab", "dshlab.instruments": "instruments"},
    ext_modules=extensions,
)
