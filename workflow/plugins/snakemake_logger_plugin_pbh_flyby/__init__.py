"""Snakemake finds `--logger pbh-flyby` by this package's name."""

from pbh_flyby.pipeline.display import Display as LogHandler

__all__ = ["LogHandler"]
