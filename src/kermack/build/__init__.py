"""Which jobs there are, which results are current, and running one job. Nothing else knows Snakemake."""
