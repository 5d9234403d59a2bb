"""What the Snakemake workflow needs besides the science."""
