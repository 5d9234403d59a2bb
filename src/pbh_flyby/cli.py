"""The console script: `pbh-flyby init` and `pbh-flyby run`."""

import argparse
import hashlib
import json
import os
import sys
from pathlib import Path

from platformdirs import user_cache_path, user_config_path

from pbh_flyby import __version__
from pbh_flyby.config.reading import read_assignments, read_config_file
from pbh_flyby.errors import UserError
from pbh_flyby.files.text import read_text, write_text
from pbh_flyby.pipeline.folder import check_folder, why_not_writable

_CONFIG = Path("config/config.yaml")


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="pbh-flyby", description="What Solar System ranging says about primordial black holes."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    init = commands.add_parser("init", help=f"write {_CONFIG} in this folder, unless it exists")
    init.add_argument("--example", metavar="NAME", help=f"start from {', '.join(_examples())}")
    commands.add_parser("run", help="run the workflow here; other arguments go to Snakemake")
    arguments = sys.argv[1:]
    try:
        if arguments[:1] == ["run"]:
            _run(arguments[1:])
        else:
            _init(parser.parse_args(arguments).example)
    except UserError as error:
        sys.exit(f"error: {error}")


def workflow_folder() -> Path:
    """Return the Snakefile's folder, which is in the installed package or is a checkout's root."""
    package = Path(__file__).resolve().parent
    return package / "packaged" if (package / "packaged").is_dir() else package.parents[1]


def _examples() -> dict[str, Path]:
    return {file.stem: file for file in sorted(workflow_folder().glob("config/examples/*.yaml"))}


def _init(example: str | None) -> None:
    source = workflow_folder() / _CONFIG if example is None else _examples().get(example)
    if source is None:
        raise UserError(f"--example: there is no {example!r}; choose from {', '.join(_examples())}")
    if os.path.lexists(_CONFIG):
        raise UserError(f"{_CONFIG}: already exists, and is left as it is")
    write_text(_CONFIG, read_text(source))
    print(f"wrote {_CONFIG}; edit it, then start `pbh-flyby run`")


def _run(arguments: list[str]) -> None:
    """Run the workflow with these arguments.

    Snakemake replaces this process, so that it receives signals directly and sets the exit code.
    """
    parser = argparse.ArgumentParser("pbh-flyby run", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend", default=[])
    parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
    parser.add_argument("--profile", action="append", default=[])
    parser.add_argument("--directory", "-d", default=".")
    ours, rest = parser.parse_known_args(arguments)
    folder = Path(ours.directory)
    check_folder(folder, (".snakemake",))
    _redirect_caches(folder)
    flags = []
    if ours.configfile:
        flags += ["--configfile", *(_json_copy(file, folder) for file in ours.configfile)]
    if settings := read_assignments(ours.config):
        flags += [
            "--config",
            *(f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in settings.items()),
        ]
    for profile in ours.profile:
        flags += ["--profile", _profile(profile)]
    flags += ["--directory", ours.directory, "--snakefile", str(workflow_folder() / "Snakefile")]
    cores = [] if _sets_cores([*flags, *rest]) else ["--cores", "all"]
    command = [sys.executable, "-m", "snakemake", *cores, *_logger_flags(), *flags, *rest]
    os.execv(sys.executable, command)


def _logger_flags() -> list[str]:
    """Put the logger plugin on PYTHONPATH, and return the flags that select it.

    The plugin is not installed as a package, because every Snakemake run in this environment would
    then import it.
    """
    paths = [str(workflow_folder() / "workflow/plugins"), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    return ["--logger", "pbh-flyby"]


def _redirect_caches(folder: Path) -> None:
    """Point caches to `folder`/.snakemake/cache if their usual places cannot be written.

    Snakemake, numba and matplotlib keep caches in the home folder, which may be read-only.
    """
    ours = folder.resolve() / ".snakemake" / "cache"
    drawing = os.environ.get("MPLCONFIGDIR")
    for variable, usual in (
        ("XDG_CACHE_HOME", user_cache_path("snakemake") / "snakemake" / "source-cache"),
        ("MPLCONFIGDIR", drawing or user_config_path("matplotlib")),
        ("MPLCONFIGDIR", drawing or user_cache_path("matplotlib")),
    ):
        if why_not_writable(Path(usual)):
            os.environ[variable] = str(ours)


def _sets_cores(arguments: list[str]) -> bool:
    """Return whether a flag or a profile says how many jobs run at once, or where they run."""
    if any(each.startswith(("--cores", "--jobs", "-c", "-j")) for each in arguments):
        return True
    own = Path("profiles/default")
    if not (  # our own default profile sets neither, so skip the slow import of Snakemake
        any("profile" in each for each in arguments)
        or os.environ.get("SNAKEMAKE_PROFILE")
        or (own.exists() and own.resolve() != workflow_folder() / own)
    ):
        return False
    from pbh_flyby.pipeline.flags import profile_sets_cores  # noqa: PLC0415 (slow to import)

    return profile_sets_cores(arguments)


def _json_copy(file: str, folder: Path) -> str:
    """Copy a config file as JSON into .snakemake/configs/, and return the copy's path.

    Snakemake reads only UTF-8, and the user's file may have another encoding. The copy keeps the
    file's name, so that error messages name the right file.
    """
    text = json.dumps(read_config_file(file))
    digest = hashlib.sha256(text.encode()).hexdigest()[:16]
    copy = folder.resolve() / ".snakemake" / "configs" / digest / Path(file).name
    write_text(copy, text)
    return str(copy)


def _profile(name: str) -> str:
    """Return the value to give Snakemake's --profile.

    A profile of this name that Snakemake can find itself is preferred to the packaged one.
    """
    from pbh_flyby.pipeline.snakemake_internals import finds_profile  # noqa: PLC0415 (slow)

    packaged = workflow_folder() / "profiles" / name.removeprefix("profiles/")
    return name if finds_profile(name) or not packaged.is_dir() else str(packaged)


if __name__ == "__main__":
    main()
