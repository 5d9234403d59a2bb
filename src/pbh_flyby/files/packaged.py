"""Reads the data tables that are installed with the package."""

import csv
from pathlib import Path


def packaged_rows(module_file: str, name: str) -> list[list[str]]:
    """Return the rows of a CSV file in a module's folder, without its `#` lines and its header."""
    lines = Path(module_file).with_name(name).read_text("utf-8").splitlines()
    return list(csv.reader(line for line in lines if not line.startswith("#")))[1:]
