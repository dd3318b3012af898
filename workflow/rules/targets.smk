# Names to build by: each stage across all studies, and each study.


rule data:
    input:
        studies.stage("datasets"),


rule simulations:
    input:
        studies.stage("simulations"),


rule sweeps:
    input:
        studies.stage("sweeps"),


rule fits:
    input:
        studies.stage("fits"),


rule equilibria:
    input:
        studies.stage("equilibria"),


rule analyses:
    input:
        studies.stage("analyses", "functions"),


rule figures:
    input:
        studies.stage("figures"),


rule tables:
    input:
        studies.stage("tables"),


rule claims:
    input:
        studies.published("claims"),


rule report:
    input:
        studies.published("report.html", "report.pdf"),


for study in studies.studies:

    rule:
        name:
            study
        input:
            studies.everything_in(study),
