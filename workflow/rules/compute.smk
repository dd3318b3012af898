# Needs models, datasets and other results; makes each entry's values (JSON) and its main table.


rule simulate:
    input:
        studies.inputs("{study}/simulations/{name}"),
    output:
        multiext("results/{study}/simulations/{name}", ".json", ".csv"),
    log:
        "results/logs/{study}/simulations/{name}.log",
    group:
        studies.group("{study}/simulations/{name}")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        job=studies.job("{study}/simulations/{name}"),
    shell:
        COMMAND


rule sweep:
    input:
        studies.inputs("{study}/sweeps/{name}"),
    output:
        multiext("results/{study}/sweeps/{name}", ".json", ".csv"),
    log:
        "results/logs/{study}/sweeps/{name}.log",
    conda:
        ENVIRONMENT
    threads: studies.threads("{study}/sweeps/{name}")
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        job=studies.job("{study}/sweeps/{name}"),
    shell:
        COMMAND


rule fit:
    input:
        studies.inputs("{study}/fits/{name}"),
    output:
        multiext("results/{study}/fits/{name}", ".json", ".csv"),
    log:
        "results/logs/{study}/fits/{name}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=120,
    params:
        job=studies.job("{study}/fits/{name}"),
    shell:
        COMMAND


# A fit with a posterior has its draws too.
rule sample_posterior:
    input:
        studies.inputs("{fit}"),
    output:
        multiext("results/{fit}", ".json", ".csv", ".posterior.csv"),
    log:
        "results/logs/{fit}.log",
    wildcard_constraints:
        fit=studies.sampled_fits(),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=4000,
        runtime=240,
    params:
        job=studies.job("{fit}"),
    shell:
        COMMAND


ruleorder: sample_posterior > fit


rule find_equilibria:
    input:
        studies.inputs("{study}/equilibria/{name}"),
    output:
        multiext("results/{study}/equilibria/{name}", ".json", ".csv"),
    log:
        "results/logs/{study}/equilibria/{name}.log",
    group:
        studies.group("{study}/equilibria/{name}")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        job=studies.job("{study}/equilibria/{name}"),
    shell:
        COMMAND


rule tabulate_function:
    input:
        studies.inputs("{study}/functions/{name}"),
    output:
        multiext("results/{study}/functions/{name}", ".json", ".npz"),
    log:
        "results/logs/{study}/functions/{name}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=4000,
        runtime=10,
    params:
        job=studies.job("{study}/functions/{name}"),
    shell:
        COMMAND


rule analyse:
    input:
        studies.inputs("{study}/analyses/{name}"),
    output:
        multiext("results/{study}/analyses/{name}", ".json", ".csv"),
    log:
        "results/logs/{study}/analyses/{name}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=4000,
        runtime=60,
    params:
        job=studies.job("{study}/analyses/{name}"),
    shell:
        COMMAND


# One share of a large sweep, or of the regions of a dataset. The entry's own rule joins them.
rule compute_part:
    input:
        studies.inputs("{study}/{section}/{name}/{part}"),
    output:
        multiext("results/{study}/{section}/{name}.parts/{part}", ".json", ".csv"),
    log:
        "results/logs/{study}/{section}/{name}/{part}.log",
    wildcard_constraints:
        section="sweeps|analyses",
    conda:
        ENVIRONMENT
    threads: studies.threads("{study}/{section}/{name}/{part}")
    resources:
        mem_mb=2000,
        runtime=120,
    params:
        job=studies.job("{study}/{section}/{name}/{part}"),
    shell:
        COMMAND
