"""What a study found."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from sumo_rhc.experiments.study.outcome import StudyRun
from sumo_rhc.experiments.study.plan import Plan
from sumo_rhc.experiments.study.statistics import Estimate
from sumo_rhc.experiments.versions import study_versions

FORMAT_VERSION = 1
HEADER = {"kind": "sumo-rhc study", "format_version": FORMAT_VERSION}


@dataclass(frozen=True)
class StudyResult:
    folder: Path
    plan: Plan = field(repr=False)
    runs: tuple[StudyRun, ...] = field(repr=False)  # the rows of runs.csv
    estimates: tuple[Estimate, ...] = field(repr=False)  # the rows of summary.csv
    warnings: tuple[str, ...]
    reused: int  # runs that had finished before

    @property
    def status(self) -> Literal["complete", "interrupted", "failed"]:
        """Failed if any run failed."""
        statuses = {run.outcome.status for run in self.runs}
        if "pending" in statuses:
            return "interrupted"
        return "failed" if "failed" in statuses else "complete"

    def estimates_of(self, figure: str, group: str = "all") -> list[Estimate]:
        """One figure, case by case. The other groups are `equipped` and `unequipped`."""
        return [e for e in self.estimates if e.figure == figure and e.group == group]

    def summary(self) -> dict[str, Any]:
        """The content of study.json."""
        counts = Counter(run.outcome.status for run in self.runs)
        settings = self.plan.settings
        return HEADER | {
            "status": self.status,
            "folder": str(self.folder),
            "runs": {
                "total": len(self.runs),
                "complete": counts["complete"],
                "failed": counts["failed"],
                "pending": counts["pending"],
                "reused": self.reused,
            },
            "warnings": list(self.warnings),
            "study": self.plan.design.model_dump(mode="json") | {"first_seed": self.plan.seeds[0]},
            "settings": settings.model_dump(mode="json", exclude=settings.unused_sections),
            "versions": study_versions(),
        }
