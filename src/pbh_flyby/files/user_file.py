"""A user's input file, held as a setting.

It is not declared as a Snakemake input, because Snakemake would read braces in the file's name as a
wildcard.
"""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class UserFile:
    """The path of a user's input file.

    The workflow's ledger finds each UserFile among a job's settings, and tracks changes to the
    file's content.
    """

    path: str

    @classmethod
    def at(cls, name: str) -> "UserFile":
        return cls(str(Path(name).expanduser()))
