"""What the Snakefiles import."""

import json
import os
import sys
from collections.abc import Callable, Mapping
from typing import Any

from kermack.build import warm
from kermack.build.plan import Job, Plan
from kermack.build.recovery import records_lost, recover, refuse_stale
from kermack.errors import KermackError
from kermack.study.paths import figure_suffixes
from kermack.study.project import Project

# Snakemake reruns a job whose command or params have changed. So the interpreter and the config go
# through the environment: selecting fewer studies, or moving the folder, must rerun nothing.
COMMAND = (
    'PYTHONHASHSEED=0 "$KERMACK_PYTHON" -P -m kermack.build.job "$KERMACK_CONFIG" {params.job:q} {threads} {log:q}'
)
# With fewer jobs than this, loading every library once costs more than it saves.
WARM_FROM_JOBS = 6


class Workflow:
    """Answers the rules' questions. A rule names its job's key by a pattern of its wildcards."""

    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        if workflow.is_main_process:
            recover()
        self.plan = Plan(Project.here(config))
        try:
            self.plan.check()
            if workflow.is_main_process and records_lost() and not {"-F", "--forceall"} & set(sys.argv):
                refuse_stale(self.plan)
        except KermackError as error:
            print(f"kermack: error: {error}", file=sys.stderr)
            sys.exit(2)
        self.studies = self.plan.project.study_names
        self.figure_suffixes = figure_suffixes(self.plan.project.config)
        os.environ.update(KERMACK_PYTHON=sys.executable, KERMACK_CONFIG=json.dumps(dict(config), default=str))

    def stage(self, *sections: str) -> Callable[[Any], list[str]]:
        return lambda _: [str(path) for section in sections for path in self.plan.targets(section=section)]

    def everything_in(self, study: str) -> Callable[[Any], list[str]]:
        return lambda _: list(map(str, self.plan.targets(study)))

    def _asking(self, pattern: str, answer: Callable[[str, Job], Any]) -> Callable[[Any], Any]:
        def ask(wildcards: Any) -> Any:
            key = pattern.format(**dict(wildcards.items()))
            return answer(key, self.plan[key])

        return ask

    def inputs(self, pattern: str) -> Callable[[Any], list[str]]:
        return self._asking(pattern, lambda _, job: list(map(str, job.inputs)))

    def job(self, pattern: str) -> Callable[[Any], str]:
        return self._asking(pattern, lambda key, job: f"{job.fingerprint}:{key}")

    def threads(self, pattern: str) -> Callable[[Any], int]:
        return self._asking(pattern, lambda _, job: job.threads)

    def group(self, pattern: str) -> Callable[[Any], str]:
        """Short jobs are grouped by their depth, so that no group can wait for a job that waits for it."""
        return self._asking(pattern, lambda _, job: f"short{job.depth}")

    @staticmethod
    def warm_up(workflow: Any) -> None:
        if workflow.local_exec and len(workflow.dag) >= WARM_FROM_JOBS:
            warm.start()
