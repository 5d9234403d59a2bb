"""The versions of the software that results record."""

from importlib.metadata import version

from pbh_flyby import __version__

_LIBRARIES = ("numba", "numpy", "pyarrow", "rebound", "scipy")


def package_versions(*others: str) -> dict[str, str]:
    """Return the versions of pbh-flyby, of the engine's libraries, and of any others."""
    return {"pbh-flyby": __version__} | {
        name: version(name) for name in sorted({*_LIBRARIES, *others})
    }
