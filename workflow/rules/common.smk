# Reads and checks the studies, so that a mistake in one stops the build before any job starts.
#
# Every rule runs the same command on its job's key. The record beside a job's results says whether it is due.

from kermack.build.workflow import COMMAND, Workflow

studies = Workflow(config, workflow)
# It names the packages that the jobs need. They run under the Python that runs Snakemake, whatever the deployment method.
ENVIRONMENT = "../../environment.yml"


wildcard_constraints:
    study="|".join(studies.studies),
    name="[A-Za-z][A-Za-z0-9_]*",
    part="[0-9]+",
