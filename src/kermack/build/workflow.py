"""What the Snakefiles import."""

import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from kermack.build import job as jobs
from kermack.build import summary, tidying
from kermack.build.freshness import Freshness
from kermack.build.launch import is_bundled
from kermack.build.lock import BuildLock
from kermack.build.plan import PUBLISHED, Job, Plan
from kermack.build.terminal import Terminal
from kermack.build.watch import Watch, stale_conclusions
from kermack.errors import KermackError
from kermack.faults import printed_warnings
from kermack.study.paths import figure_suffixes
from kermack.study.project import RULES, Project
from kermack.study.spec.study import Config

COMMAND = jobs.COMMAND
# Snakemake reads the Snakefile before it says what it was asked for.
_BUILDS_NOTHING = re.compile(
    r"-[lSDt]|--(\w*dag|\w+graph|lint|list.*|.*summary|unlock|touch|report|archive|delete-.*|cleanup-.*|containerize)"
)

Question = Callable[[Any], Any]
LOADED: list["Workflow"] = []


class Workflow:
    """Answers the rules' questions. A rule names its job's key by a pattern of its wildcards."""

    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        own_rules = not is_bundled(Path(workflow.main_snakefile))
        included = own_rules and workflow.modifier.is_main_snakefile()  # and not a module, with a config of its own
        config = {key: value for key, value in config.items() if key in Config.model_fields or not included}
        self.plan = Plan(Project.here(config, own_rules))
        self.has_all = bool(included and workflow.is_rule("all"))
        """Whether the project has taken that name."""
        try:
            with printed_warnings():
                self.plan.check()
                self.plan.everything()
            if included and (taken := sorted(filter(workflow.is_rule, {*RULES, *self.plan.project.study_names}))):
                raise KermackError(
                    f"the Snakefile's rule {taken[0]!r} is named like a study or a rule of kermack's. Rename it."
                )
        except KermackError as error:
            _refuse(error, workflow, own_rules)
        self.studies = self.plan.project.study_names
        self.figure_suffixes = figure_suffixes(self.plan.project.config)
        self._freshness = Freshness(workflow, COMMAND)
        self._watch = Watch(self.plan, self._freshness, workflow)
        if workflow.is_main_process:
            self._watch.attach()
        os.environ.update(
            {jobs.PYTHON: sys.executable, jobs.CONFIG: json.dumps([dict(config), own_rules], default=str)}
        )
        LOADED.append(self)

    def _target(self, wanted: Iterable[Job]) -> Question:
        listed = list(wanted)
        return lambda _: self._freshness.target_inputs(listed)

    def published(self, *keys: str) -> Question:
        """By default, all of them."""
        return self._target(self.plan[key] for key in keys or PUBLISHED)

    def stage(self, *sections: str) -> Question:
        return self._target(job for section in sections for job in self.plan.entries(section=section))

    def everything_in(self, study: str) -> Question:
        return self._target([*self.plan.entries(study), self.plan[f"{study}/claims"]])

    def sampled_fits(self) -> str:
        """A pattern for the keys of the fits that have a posterior."""
        fits = {study: self.plan.project.study(study).spec.fits for study in self.studies}
        keys = [f"{study}/fits/{name}" for study, own in fits.items() for name in own if own[name].posterior]
        return "|".join(keys) or "(?!)"

    def _asking(self, pattern: str, answer: Callable[[Job], Any]) -> Question:
        def ask(wildcards: Any) -> Any:
            try:
                return answer(self.plan[pattern.format(**dict(wildcards.items()))])
            except KermackError as error:
                self._watch.problem = error
                raise

        return ask

    def inputs(self, pattern: str) -> Question:
        return self._asking(pattern, self._freshness.inputs)

    def job(self, pattern: str) -> Question:
        return self._asking(pattern, lambda job: job.key)

    def threads(self, pattern: str) -> Question:
        return self._asking(pattern, lambda job: job.threads)

    def group(self, pattern: str) -> Question:
        """Short jobs are grouped by their depth, so that no group can wait for a job that waits for it."""
        return self._asking(pattern, lambda job: f"short{job.depth}")


def wanted_by_default(workflow: Any) -> list[Any]:
    """The files of the rule that the project's Snakefile would build if it stood alone."""
    rule = workflow.default_target and workflow.get_rule(workflow.default_target)
    return [] if not rule or rule.has_wildcards() else [*map(str, rule.output)] or list(rule.input)


def _refuse(error: KermackError, workflow: Any, own_rules: bool) -> NoReturn:
    """A mistake in a study is a failed build too, after which no old report may pass for current."""
    terminal = Terminal(progress=False)
    looking = workflow.output_settings.dryrun or any(_BUILDS_NOTHING.fullmatch(word.split("=")[0]) for word in sys.argv)
    if workflow.is_main_process and not looking:
        with suppress(KermackError):
            if BuildLock(True, terminal.say).alone:
                for line in (*summary.kept(tidying.withdraw(stale_conclusions(None, own_rules))), *summary.withdrawn()):
                    terminal.say(line)
    terminal.say(f"error: {error}")
    sys.exit(2)
