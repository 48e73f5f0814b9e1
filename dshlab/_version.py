"""The version, which the build takes from git and an sdist carries with it."""

try:
    from dshlab._built_version import __version__
except ImportError:  # the sources are run without having been installed
    __version__ = "0+unknown"

__all__ = ["__version__"]
