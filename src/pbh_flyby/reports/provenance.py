"""Says which software and which config made a folder of results."""

import platform
from typing import Any

from pbh_flyby import __version__
from pbh_flyby.files.versions import package_versions

_OTHER_LIBRARIES = ("astropy", "emcee", "jplephem", "matplotlib", "pandas", "pyerfa", "snakemake")


def provenance(config: dict[str, Any]) -> dict[str, Any]:
    """Return the contents of provenance.json, with the versions that this process runs."""
    versions = {"python": platform.python_version()} | package_versions(*_OTHER_LIBRARIES)
    return {"version": __version__, "versions": versions, "config": config}
