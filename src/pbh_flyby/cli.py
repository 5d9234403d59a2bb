"""The console script: `pbh-flyby init` and `pbh-flyby run`."""

import argparse
import hashlib
import json
import os
import sys
from importlib.metadata import version
from pathlib import Path

from pbh_flyby.config.reading import read_config_file
from pbh_flyby.errors import UserError
from pbh_flyby.files.text import read_text, write_text

_CONFIG = Path("config/config.yaml")


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="pbh-flyby", description="What Solar System ranging says about primordial black holes."
    )
    parser.add_argument("--version", action="version", version=version("pbh-flyby"))
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("init", help=f"write {_CONFIG} in this folder, unless it exists")
    commands.add_parser("run", help="run the workflow here; other arguments go to Snakemake")
    arguments = sys.argv[1:]
    try:
        if arguments[:1] == ["run"]:
            _run(arguments[1:])
        else:
            parser.parse_args(arguments)
            _init()
    except UserError as error:
        sys.exit(f"error: {error}")


def workflow_folder() -> Path:
    """Where the Snakefile is: inside an installed package, or at the root of a checkout."""
    package = Path(__file__).resolve().parent
    return package / "packaged" if (package / "packaged").is_dir() else package.parents[1]


def _init() -> None:
    if os.path.lexists(_CONFIG):
        raise UserError(f"{_CONFIG}: already exists, and is left as it is")
    write_text(_CONFIG, read_text(workflow_folder() / _CONFIG))
    print(f"wrote {_CONFIG}; edit it, then start `pbh-flyby run`")


def _run(arguments: list[str]) -> None:
    """Become Snakemake, so that signals and the exit code are its own."""
    parser = argparse.ArgumentParser("pbh-flyby run", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend", default=[])
    parser.add_argument("--profile", action="append", default=[])
    parser.add_argument("--directory", "-d", default=".")
    ours, rest = parser.parse_known_args(arguments)
    command = [sys.executable, "-m", "snakemake"]
    if ours.configfile:
        command += [
            "--configfile",
            *(_plain_copy(f, Path(ours.directory)) for f in ours.configfile),
        ]
    for profile in ours.profile:
        command += ["--profile", _profile(profile)]
    if not ours.profile and not any(a.startswith(("--cores", "--jobs", "-c", "-j")) for a in rest):
        command += ["--cores", "all"]
    command += ["--directory", ours.directory, "--snakefile", str(workflow_folder() / "Snakefile")]
    os.execv(sys.executable, [*command, *rest])


def _plain_copy(file: str, folder: Path) -> str:
    """The config as JSON under its own name, since Snakemake reads nothing but UTF-8."""
    text = json.dumps(read_config_file(file))
    digest = hashlib.sha256(text.encode()).hexdigest()[:16]
    copy = folder.resolve() / ".snakemake" / "configs" / digest / Path(file).name
    write_text(copy, text)
    return str(copy)


def _profile(name: str) -> str:
    """A user's own folder, or else the packaged profile of that name."""
    packaged = workflow_folder() / "profiles" / name.removeprefix("profiles/")
    return name if Path(name).exists() or not packaged.is_dir() else str(packaged)


if __name__ == "__main__":
    main()
