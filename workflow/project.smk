# What `kermack run` starts in a project that has a Snakefile: its rules, and the workflow unless it has added that.

from kermack.build import launch as kermack_launch
from kermack.build import workflow as kermack_workflow

workflow.include(str(kermack_launch.own_snakefile().absolute()), overwrite_default_target=True)
kermack_own_default = kermack_workflow.wanted_by_default(workflow)

if not kermack_workflow.LOADED:

    include: "Snakefile"


rule kermack_default:
    default_target: True
    input:
        kermack_workflow.LOADED[-1].published(),
        *kermack_own_default,
