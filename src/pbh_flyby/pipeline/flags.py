"""Interprets Snakemake's command line, and checks it for flags that do not suit this workflow."""

import argparse
import io
import logging
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from pbh_flyby.errors import UserError
from pbh_flyby.pipeline import snakemake_internals as internals

REFUSED = {
    "--default-storage-provider": "the results and their ledger must be on a file system; leave "
    "this flag out, and copy results/ to your storage after the run",
    "--cache": "these rules cannot use Snakemake's cache; leave this flag out, and link or copy "
    "results/ to reuse it in another folder",
    "--consider-ancient": "it would let a result go stale; to keep a stage from running, use "
    "--omit-from",
    "--export-cwl": "Snakemake ignores this flag and runs the jobs; use --dag to export the graph",
    "--edit-notebook": "no rule has a notebook; call pbh_flyby from a notebook of your own",
    "--draft-notebook": "no rule has a notebook; call pbh_flyby from a notebook of your own",
}
WARNED = {
    "--sdm apptainer": "no rule names a container, so the jobs run outside one; use --sdm conda, "
    "or start Snakemake inside your container",
    "--sdm env-modules": "no rule names a module; load yours before you start Snakemake",
    "--touch": "a new time makes no result up to date here; run without it to remake stale ones",
    "--cleanup-metadata": "this makes no result up to date here; run without it to remake them",
    "--immediate-submit": "the jobs are only submitted; your submit command must make each one "
    "wait for its {dependencies}",
    "--no-hooks": "unchanged results are computed again, and cluster jobs are not watched; leave "
    "this flag out unless you need it",
}

_ONLY_LOOK = (
    "dryrun", "lint", "list_rules", "list_target_rules", "list_changes", "list_untracked",
    "list_input_changes", "list_params_changes", "list_conda_envs", "dag", "rulegraph", "filegraph",
    "d3dag", "summary", "detailed_summary", "print_compilation", "containerize",
)  # fmt: skip
_HOUSEKEEPING = (
    "unlock", "touch", "archive", "delete_all_output", "delete_temp_output", "cleanup_metadata",
    "cleanup_shadow", "conda_cleanup_envs", "conda_create_envs_only", "generate_unit_tests",
)  # fmt: skip
_PARTIAL = ("until", "omit_from", "allowed_rules", "batch", "immediate_submit")


def command_line() -> list[str] | None:
    """Return Snakemake's command-line arguments, or None if it was called from Python."""
    program = Path(sys.argv[0])
    return sys.argv[1:] if "snakemake" in (program.name, program.parent.name) else None


def check_snakemake(workflow: Any) -> None:
    """Refuse an untested Snakemake, and refuse or warn of the flags that do not suit the rules."""
    if internals.VERSION not in internals.TESTED_VERSIONS:
        raise UserError(
            f"Snakemake {internals.VERSION} has not been tested with pbh-flyby; "
            f"run `pip install snakemake=={internals.TESTED_VERSIONS[-1]}`"
        )
    in_effect = internals.flags_in_effect(workflow)
    if internals.is_module(workflow):  # the other flags are meant for the host's own rules
        given = [flag for flag in ["--default-storage-provider"] if in_effect[flag]]
    else:
        flags = internals.parse_flags(command_line() or [])
        typed = {f"--{name.replace('_', '-')}": value for name, value in vars(flags).items()}
        typed["--touch"] |= flags.executor == "touch"
        given = [flag for flag in REFUSED | WARNED if in_effect.get(flag, typed.get(flag))]
    for flag in given:
        if flag in REFUSED:
            raise UserError(f"{flag}: {REFUSED[flag]}")
        logging.getLogger(__name__).warning("warning: %s: %s", flag, WARNED[flag])


def _reports(flags: Any) -> bool:
    """Return whether the command writes a report and runs no job."""
    return _any_of(flags, ("report", "reporter")) and not flags.report_after_run


def describes_results(flags: Any) -> str | None:
    """Return the flag that asks for a report or for tests made from the results, if any."""
    if flags.generate_unit_tests:
        return "--generate-unit-tests"
    return "--report" if _reports(flags) else None


def only_looks(flags: Any) -> bool:
    """Return whether the command leaves the results as they are."""
    return _reports(flags) or _any_of(flags, _ONLY_LOOK)


def runs_jobs(flags: Any) -> bool:
    return not (only_looks(flags) or _any_of(flags, _HOUSEKEEPING))


def makes_summary(flags: Any) -> bool:
    """Return whether a run that succeeds leaves the summary up to date."""
    asked = {"all", "summary", "results/summary.md"} & set(flags.targets or ["all"])
    return bool(asked) and not _any_of(flags, _PARTIAL)


def _any_of(flags: Any, names: tuple[str, ...]) -> bool:
    return any(getattr(flags, name, None) for name in names)


def refuse_repeats(arguments: list[str]) -> None:
    """Refuse a repeated --config or --configfile, since Snakemake silently keeps only the last."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config", "-C", nargs="*", action="append", default=[])
    parser.add_argument("--configfile", "--configfiles", nargs="*", action="append", default=[])
    for flag, given in vars(parser.parse_known_args(arguments)[0]).items():
        if len(given) > 1:
            raise UserError(
                f"--{flag}: is given {len(given)} times, and Snakemake would keep only the last; "
                "put all values after one flag, or use `pbh-flyby run`"
            )


def profile_sets_cores(arguments: list[str]) -> bool:
    """Return whether the arguments or their profiles set the cores, the jobs or an executor."""
    try:
        with redirect_stderr(io.StringIO()), redirect_stdout(io.StringIO()):
            flags = internals.parse_flags_and_profiles(arguments)
    except (SystemExit, Exception):  # Snakemake will say what is wrong
        return True
    return bool(flags.cores or flags.jobs or flags.executor not in (None, "local"))
