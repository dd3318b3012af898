# Needs results; makes the figures, the tables, the verdicts on the claims, and the report.


rule draw_figure:
    input:
        studies.inputs("{study}/figures/{name}"),
    output:
        multiext("results/{study}/figures/{name}", *studies.figure_suffixes),
    log:
        "results/logs/{study}/figures/{name}.log",
    group:
        studies.group("{study}/figures/{name}")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        job=studies.job("{study}/figures/{name}"),
    shell:
        COMMAND


rule make_table:
    input:
        studies.inputs("{study}/tables/{name}"),
    output:
        multiext("results/{study}/tables/{name}", ".csv", ".tex"),
    log:
        "results/logs/{study}/tables/{name}.log",
    group:
        studies.group("{study}/tables/{name}")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        job=studies.job("{study}/tables/{name}"),
    shell:
        COMMAND


rule check_claims:
    input:
        studies.inputs("{study}/claims"),
    output:
        "results/{study}/claims.json",
    log:
        "results/logs/{study}/claims.log",
    group:
        studies.group("{study}/claims")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        job=studies.job("{study}/claims"),
    shell:
        COMMAND


rule gather_claims:
    input:
        studies.inputs("claims"),
    output:
        "results/claims.csv",
    log:
        "results/logs/claims.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        job=studies.job("claims"),
    shell:
        COMMAND


rule write_report:
    input:
        studies.inputs("report.{format}"),
    output:
        "results/report.{format}",
    log:
        "results/logs/report.{format}.log",
    wildcard_constraints:
        format="html|pdf",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=4000,
        runtime=20,
    params:
        job=studies.job("report.{format}"),
    shell:
        COMMAND
