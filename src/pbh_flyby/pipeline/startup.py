"""What the Snakefile does before any job: it settles the config, and takes the folder."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from pbh_flyby.config.layers import Layer, build_config
from pbh_flyby.config.model import Config
from pbh_flyby.config.reading import read_config_file
from pbh_flyby.errors import UserError
from pbh_flyby.files.code import forget_code
from pbh_flyby.pipeline import flags, run
from pbh_flyby.pipeline.folder import check_folder

LOCAL_CONFIG = Path("config/config.yaml")


def workflow_config(workflow: Any, given: Mapping[str, Any]) -> Config:
    """The defaults, under config/config.yaml, under each --configfile, under --config.

    The files are read again here, since Snakemake lets a duplicate key pass. As a module, the
    workflow takes only the config that it is handed.
    """
    forget_code()
    with _one_line():
        if not workflow.modifier.is_main_snakefile():
            return build_config([("the module's config", given)])
        if uses_conda(workflow):
            raise UserError(
                "--software-deployment-method conda: the jobs must run the very package that reads "
                "the config and judges their results, and a job's own environment would lack it. "
                "Create one from envs/environment.yaml, install the package in it, and run there "
                "without this flag"
            )
        files = [LOCAL_CONFIG] if LOCAL_CONFIG.exists() else []
        files += workflow.overwrite_configfiles
        layers: list[Layer] = [(Path(file).name, read_config_file(file)) for file in files]
        return build_config([*layers, ("--config", workflow.config_settings.config or {})])


def uses_conda(workflow: Any) -> bool:
    methods = getattr(workflow.deployment_settings, "deployment_method", ())
    return any(method.name == "CONDA" for method in methods)


def before_jobs(workflow: Any) -> None:
    """A command that changes the folder takes it now, before it looks at the results."""
    arguments = flags.command_line()
    if arguments is not None and workflow.is_main_process and workflow.modifier.is_main_snakefile():
        with _one_line():
            flags.refuse_repeats(arguments)
            if not flags.only_looks(flags.parsed(arguments)):
                check_folder(run.HERE)
                run.take_folder()


@lru_cache(maxsize=1)
def begin_planning(dag: Any) -> None:
    """Once for each run."""
    with _one_line():
        run.begin_planning(dag.workflow)


def start_run(workflow: Any) -> None:
    with _one_line():
        run.start(workflow)


@contextmanager
def _one_line() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        sys.exit(f"error: {error}")
