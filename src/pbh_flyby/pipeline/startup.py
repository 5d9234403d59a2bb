"""What the Snakefile does before any job: it settles the config, and takes the folder."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pbh_flyby.config.layers import Layer, build_config
from pbh_flyby.config.model import Config
from pbh_flyby.config.reading import read_config_file
from pbh_flyby.errors import UserError
from pbh_flyby.pipeline import flags, run

LOCAL_CONFIG = Path("config/config.yaml")


def workflow_config(workflow: Any, given: Mapping[str, Any]) -> Config:
    """The defaults, under config/config.yaml, under each --configfile, under --config.

    The files are read again here, since Snakemake lets a duplicate key pass. As a module, the
    workflow takes only the config that it is handed.
    """
    with _one_line():
        if not workflow.modifier.is_main_snakefile():
            return build_config([("the module's config", given)])
        files = [LOCAL_CONFIG] if LOCAL_CONFIG.exists() else []
        files += workflow.overwrite_configfiles
        layers: list[Layer] = [(Path(file).name, read_config_file(file)) for file in files]
        return build_config([*layers, ("--config", workflow.config_settings.config or {})])


def before_jobs(workflow: Any) -> None:
    """A command that changes the folder takes it now, before it looks at the results."""
    arguments = flags.command_line()
    if arguments is not None and workflow.is_main_process and workflow.modifier.is_main_snakefile():
        with _one_line():
            flags.refuse_repeats(arguments)
            if not flags.only_looks(flags.parsed(arguments)):
                run.take_folder()


def start_run(workflow: Any) -> None:
    with _one_line():
        run.start(workflow)


@contextmanager
def _one_line() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        sys.exit(f"error: {error}")
