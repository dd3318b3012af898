# Reads and checks the studies, so that a mistake in one stops the build before any job starts.
#
# Every rule runs the same command on its job's key. Its fingerprint is a hash of the entry, its model,
# its data and the library code that it uses; a change in any of them reruns the job.

from kermack.build.workflow import COMMAND, Workflow

studies = Workflow(config, workflow)
ENVIRONMENT = "../../environment.yml"


wildcard_constraints:
    study="|".join(studies.studies),
    name="[A-Za-z][A-Za-z0-9_]*",
    part="[0-9]+",
