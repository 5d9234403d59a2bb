"""What Snakemake's own command line asks for."""

import argparse
import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from snakemake.cli import get_argument_parser, get_profile_dir, parse_args

from pbh_flyby.errors import UserError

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
    """None if Snakemake was called from Python."""
    program = Path(sys.argv[0])
    return sys.argv[1:] if "snakemake" in (program.name, program.parent.name) else None


def parsed(arguments: list[str]) -> Any:
    return get_argument_parser().parse_known_args(arguments)[0]


def only_looks(flags: Any) -> bool:
    """Whether it leaves the results as they are."""
    reports = () if flags.report_after_run else ("report", "reporter")
    return _any_of(flags, _ONLY_LOOK + reports)


def runs_jobs(flags: Any) -> bool:
    return not (only_looks(flags) or _any_of(flags, _HOUSEKEEPING))


def makes_summary(flags: Any) -> bool:
    """Whether a run that succeeds leaves the summary up to date."""
    asked = {"all", "summary", "results/summary.md"} & set(flags.targets or ["all"])
    return bool(asked) and not _any_of(flags, _PARTIAL)


def _any_of(flags: Any, names: tuple[str, ...]) -> bool:
    return any(getattr(flags, name, None) for name in names)


def refuse_repeats(arguments: list[str]) -> None:
    """Snakemake keeps only the last of two such flags, without a word."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config", "-C", nargs="*", action="append", default=[])
    parser.add_argument("--configfile", "--configfiles", nargs="*", action="append", default=[])
    for flag, given in vars(parser.parse_known_args(arguments)[0]).items():
        if len(given) > 1:
            raise UserError(
                f"--{flag}: is given {len(given)} times, and Snakemake would keep only the last; "
                "put all values after one flag, or use `pbh-flyby run`"
            )


def finds_profile(name: str) -> bool:
    return get_profile_dir(name) is not None


def profile_sets_cores(arguments: list[str]) -> bool:
    """Whether the profiles that Snakemake will take say how many jobs run, or where."""
    try:
        with redirect_stderr(io.StringIO()), redirect_stdout(io.StringIO()):
            _, flags = parse_args(arguments)
    except (SystemExit, Exception):  # Snakemake will say what is wrong
        return True
    return bool(flags.cores or flags.jobs or flags.executor not in (None, "local"))
