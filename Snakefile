include: "workflow/Snakefile"


# A Snakefile that only includes another would have no default target.
rule default:
    default_target: True
    input:
        rules.all.input,
