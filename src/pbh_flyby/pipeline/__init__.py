"""Support for the Snakemake workflow: the ledger, locks, logs, resources and terminal output."""
