"""The features that each kind of work has. mypy checks this file; at run time, only names are compared."""

from lazyci.bazel.job import BazelWork
from lazyci.github.run.work import CellWork, StandIn
from lazyci.gitlab.run.script import ScriptJob
from lazyci.gitlab.run.trigger import TriggerJob
from lazyci.native.emission import Emitter
from lazyci.native.shell.work import ShellWork
from lazyci.readers.overlays import GuardsPublishing, MarksSteps, NamesSteps, StandsIn
from lazyci.runners.recipe import Cacheable
from lazyci.runners.replay import Replayable
from lazyci.runners.work import ChecksMachine, TakesArguments, Work
from lazyci.verify.job import VerifyWork

WORK: list[type[Work]] = [ShellWork, Emitter, CellWork, StandIn, ScriptJob, TriggerJob, BazelWork, VerifyWork]
CACHEABLE: list[type[Cacheable]] = [ShellWork, Emitter, CellWork, ScriptJob]
CHECKS_MACHINE: list[type[ChecksMachine]] = [ShellWork, Emitter, CellWork, ScriptJob, TriggerJob, BazelWork]
TAKES_ARGUMENTS: list[type[TakesArguments]] = [ShellWork, Emitter, BazelWork, VerifyWork]
REPLAYABLE: list[type[Replayable]] = [ShellWork, Emitter]
NAMES_STEPS: list[type[NamesSteps]] = [CellWork, StandIn, ScriptJob]
MARKS_STEPS: list[type[MarksSteps]] = [CellWork, ScriptJob]
GUARDS_PUBLISHING: list[type[GuardsPublishing]] = [CellWork]
STANDS_IN: list[type[StandsIn]] = [StandIn]
