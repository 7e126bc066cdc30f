"""The findings of a validation."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Finding:
    """`level` is "error", "warning" or "ok"; `check` names the check that found it."""

    level: str
    check: str
    message: str
    file: Path | None = None


@dataclass
class ValidationReport:
    meta_kernel: Path
    findings: list[Finding] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self._has_error()

    def _has_error(self, check: str | None = None) -> bool:
        return any(f.level == "error" and check in (None, f.check) for f in self.findings)

    def _add(self, level: str, check: str, message: object, file: Path | None = None) -> None:
        finding = Finding(level, check, str(message), file)
        if finding not in self.findings:
            self.findings.append(finding)

    def _conclude(self, check: str, message: str) -> None:
        if not self._has_error(check):
            self._add("ok", check, message)
