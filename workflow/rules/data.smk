# Needs the files or URLs of a dataset; makes its clean table and the record of its quality.


rule download:
    input:
        studies.inputs("downloads/{hash}/{file}"),
    output:
        "results/downloads/{hash}/{file}",
    log:
        "results/logs/downloads/{hash}/{file}.log",
    wildcard_constraints:
        hash="[0-9a-f]+",
        file="[A-Za-z0-9_.-]+",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=30,
    params:
        job=studies.job("downloads/{hash}/{file}"),
    shell:
        COMMAND


rule clean_dataset:
    input:
        studies.inputs("{study}/data/{name}"),
    output:
        multiext("results/{study}/data/{name}", ".json", ".csv"),
    log:
        "results/logs/{study}/data/{name}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=4000,
        runtime=20,
    params:
        job=studies.job("{study}/data/{name}"),
    shell:
        COMMAND
