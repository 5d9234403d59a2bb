"""What the Snakefile does before any job runs: it builds the config, and locks the folder."""

import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pbh_flyby.config.layers import Layer, build_config
from pbh_flyby.config.model import Config
from pbh_flyby.config.problems import expecting_files
from pbh_flyby.config.reading import read_config_file
from pbh_flyby.errors import UserError
from pbh_flyby.files.code import forget_code
from pbh_flyby.pipeline import flags, run
from pbh_flyby.pipeline import snakemake_internals as internals

LOCAL_CONFIG = Path("config/config.yaml")


def workflow_config(workflow: Any, given: Mapping[str, Any]) -> Config:
    """Return the checked config, from the defaults, config/config.yaml, --configfile and --config.

    Each of these overrides those before it. The files are read again here, since Snakemake does not
    report a duplicate key. As a module, the workflow uses only the defaults and the host's config.
    """
    forget_code()
    with exit_on_user_error():
        if internals.is_main_process(workflow):
            flags.check_snakemake(workflow)
        if internals.is_module(workflow):
            _refuse_pathvars(workflow)
            return _checked_config(workflow, [("the module's config", given)])
        files, assignments, replace_local = internals.given_config(workflow)
        if LOCAL_CONFIG.exists() and not replace_local:
            files.insert(0, LOCAL_CONFIG)
        layers: list[Layer] = [(file.name, read_config_file(file)) for file in files]
        return _checked_config(workflow, [*layers, ("--config", assignments)])


def _checked_config(workflow: Any, layers: list[Layer]) -> Config:
    """Build the config, in which a file may be missing if a rule makes it.

    The rules are not known yet, so a missing file is refused only when planning begins.
    """
    missing: list[str] = []

    def assume_made(file: str) -> bool:
        missing.append(file)
        return True

    def refuse_unmade_files() -> None:
        results = internals.results_of(workflow)
        if not all(map(results.named_by, missing)):
            logging.disable(logging.WARNING)  # The config's warnings have been given already.
            try:
                with exit_on_user_error(), expecting_files(lambda it: bool(results.named_by(it))):
                    build_config(layers)
            finally:
                logging.disable(logging.NOTSET)

    with expecting_files(assume_made):
        config = build_config(layers)
    if missing and internals.is_main_process(workflow):
        internals.when_rules_are_known(workflow, refuse_unmade_files)
    return config


def _refuse_pathvars(workflow: Any) -> None:
    if names := internals.pathvars_for_module(workflow):
        raise UserError(
            f"pathvars: pbh-flyby's paths do not use {', '.join(names)}; give the module a "
            "`prefix` or a `replace_prefix` to place its files, and no `pathvars`"
        )


def guard_results(workflow: Any) -> None:
    """Let the ledger decide what is out of date, and keep a second run out of the folder."""
    if not internals.is_main_process(workflow):
        return
    is_module, arguments = internals.is_module(workflow), flags.command_line()
    given = internals.parse_flags(arguments or [])
    if arguments is not None and not is_module:
        with exit_on_user_error():
            flags.refuse_repeats(arguments)
            if not flags.only_looks(given):
                run.take_folder()

    def before_planning() -> None:
        with exit_on_user_error():
            if not is_module:
                run.begin_planning(workflow)

    def after_planning() -> None:
        if internals.is_real_run(workflow):
            run.mend_future_times(internals.planned_inputs(workflow))
        elif (flag := flags.describes_results(given)) and not is_module:
            _leave_out_pending_jobs(workflow, flag)

    internals.plan_with_ledger(workflow, before_planning, after_planning)


def start_run(workflow: Any) -> None:
    with exit_on_user_error():
        run.start(workflow)


def _leave_out_pending_jobs(workflow: Any, flag: str) -> None:
    """Limit a report to the results that are up to date, so that it works after a partial run."""
    pending, remaining = internals.drop_pending_jobs(workflow)
    if not remaining:
        sys.exit(f"error: {flag}: no result is up to date; run the workflow first")
    if pending:
        told = "warning: %s: the missing or outdated results of these rules are left out: %s"
        logging.getLogger(__name__).warning(told, flag, ", ".join(pending))


@contextmanager
def exit_on_user_error() -> Iterator[None]:
    """End the run with one line, and no traceback, if the block raises UserError."""
    try:
        yield
    except UserError as error:
        sys.exit(f"error: {error}")
