"""The findings of a validation."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Finding:
    """One result of `validate`.

    - `level`: "error", "warning" or "ok".
    - `check`: the name of the check that found it, such as "hashes" or "coverage".
    - `message`: what was found, in words.
    - `file`: the path of the file at fault, or None.
    """

    level: str
    check: str
    message: str
    file: Path | None = None


@dataclass
class ValidationReport:
    """What `validate` found.

    - `meta_kernel`: the path of the meta-kernel that was checked.
    - `findings`: each `Finding`, in the order of the checks.
    """

    meta_kernel: Path
    findings: list[Finding] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """True if no finding is an error. Warnings are allowed."""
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
