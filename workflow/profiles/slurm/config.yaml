# kermack run --slurm, or: snakemake --profile workflow/profiles/slurm
# Give your site's account and partition with --default-resources slurm_account=... slurm_partition=...
executor: slurm
jobs: 50
latency-wait: 60
# Figures, tables and single runs take about a second each, so this many share one allocation.
group-components: [short0=20, short1=20, short2=20, short3=20, short4=20, short5=20]
# The most cores in one allocation. Jobs of a group that do not fit side by side run one after another.
cores: 8
