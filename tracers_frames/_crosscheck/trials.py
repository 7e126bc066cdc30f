"""Compare every pair with one choice of orbit and attitude, and choose between such choices."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.arrays import angle_between_deg
from tracers_frames._common.best_turn import turn_about
from tracers_frames._common.conventions import CHOICES
from tracers_frames._common.errors import InputError
from tracers_frames._common.messages import held_messages
from tracers_frames._common.mission import OTHER_MISSION
from tracers_frames._common.time.time import Time
from tracers_frames._crosscheck.comparison import (
    ALLOWED_DEG,
    MOST_ROWS,
    Comparison,
    Rotations,
    UncheckableError,
    compare,
)
from tracers_frames._crosscheck.copies import Copy
from tracers_frames._crosscheck.matching import Match
from tracers_frames._data.naming import satellite_in
from tracers_frames._from_files import InputOrbit, from_files
from tracers_frames._kernel_set import KernelSet, chain_of, load_list_of

_SATELLITE_WORDS = ("TSCS", "TSB", "TSS", "FAC", "FVC", "TFS", "VNB", "MAGIC", "MSC")
_BODY_LINKS = ("_TSCS", "_TSB")
# A wrong reading of quaternions is tens of degrees off.
_FITTING_DEG = 2.0
_TRIAL_ROWS = 100
_log = logging.getLogger("tracers_frames")


@dataclass
class Trial:
    """For each pair, its comparison, or why there is none."""

    kernels: KernelSet
    results: dict[Match, Comparison | str] = field(default_factory=dict)
    messages: list[logging.LogRecord] = field(default_factory=list)
    odd: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    conventions: dict[str, str] = field(default_factory=dict)

    @property
    def faults(self) -> int:
        return sum(each.disagrees for each in self.comparisons)

    @property
    def comparisons(self) -> list[Comparison]:
        return [each for each in self.results.values() if isinstance(each, Comparison)]

    def excuse_users_of_the_orbit(self) -> None:
        for match, result in self.results.items():
            if isinstance(result, Comparison) and result.uses_orbit and result.disagrees:
                self.results[match] = (
                    "These differ on an orbit from positions that are themselves in doubt. Name "
                    "the right ones with --orbit-variable, or give another --ephemeris."
                )


@dataclass
class Trials:
    """`stack` closes the kernels that the trials make."""

    path: Path
    reading: Mapping[str, Any]
    copies: Sequence[Copy]
    matches: Sequence[Match]
    stack: ExitStack
    _orbit_fault: str = ""

    def with_orbit(self, kernels: KernelSet, options: Mapping[str, Any]) -> Trial:
        """Compare what needs no attitude, with the file's own orbit if the kernels have none.

        Where its positions disagree, each is tried as the orbit, and the other copies decide.
        """
        places = self._run(kernels, [m for m in self.matches if m.unit == "km"])
        disputes = [each for each in places.comparisons if each.disagrees]
        rivals = dict.fromkeys(side.copy.name for each in disputes for side in each.sides)
        is_open = not options.get("orbit_variable") and not any(
            chain_of(kernels, each.suspect.copy.satellite or OTHER_MISSION).windows
            for each in disputes
        )
        trials = {}
        for name in rivals if is_open else ():
            chosen = from_files(kernels=kernels, **{**options, "orbit_variable": name})
            trial = self._with_own_orbit(self.stack.enter_context(chosen))
            if trial.kernels is not chosen:
                trials[name] = trial
        if not trials:
            trial = self._with_own_orbit(kernels)
            trial.odd = self._off_the_orbit(trial, disputes)
            if disputes and not trial.odd and self._is_own_orbit(trial):
                trial.excuse_users_of_the_orbit()
            return trial
        faults = {name: trial.faults for name, trial in trials.items()}
        best = min(faults, key=faults.__getitem__)
        trial = trials[best]
        trial.odd = [name for name in faults if faults[name] > faults[best]]
        if not trial.odd:
            trial.excuse_users_of_the_orbit()
        trial.findings.append(
            f"The orbit is taken from {best}. The file's other vectors agree with that, and not "
            f"with an orbit from {' or '.join(trial.odd)}."
            if trial.odd
            else f"The orbit is taken from {best}, which is in doubt. Choose with --orbit-variable."
        )
        return trial

    def with_attitude(self, base: Trial, attitude: Any, options: Mapping[str, Any]) -> Trial:
        """Add the pairs that need the attitude. Try each reading of it that the user left open."""
        pending = [match for match, result in base.results.items() if isinstance(result, str)]
        keys = "quaternion_order", "quaternion_direction"
        is_open = not options.get(keys[0])
        choices = [[options.get(k)] if options.get(k) or not is_open else CHOICES[k] for k in keys]
        is_needed = any("--attitude" in str(base.results[match]) for match in pending)
        built, errors = {}, []
        for choice in product(*choices):
            try:
                stated = dict(zip(keys, choice, strict=True))
                built[choice] = self._opened(base.kernels, attitude, {**options, **stated})
            except InputError as error:
                errors.append(error)
            if built and not is_needed:  # It is read only so that a bad file is reported.
                break
        if not built:
            raise errors[0]
        misfits_deg = {
            choice: _attitude_misfit_deg(self._run(kernels, pending, _TRIAL_ROWS))
            for choice, (kernels, _) in built.items()
        }
        best = min(misfits_deg, key=misfits_deg.__getitem__)
        kernels, messages = built[best]
        trial = self._run(kernels, pending)
        is_despun = any(
            each.disagrees and side.frame.endswith(("_TSS", "_TSB"))
            for each in trial.comparisons
            for side in each.sides
        )
        if is_despun and not options.get("spin_axis"):
            stated = dict(zip(keys, best, strict=True)) | {"spin_axis": "attitude"}
            with suppress(InputError):
                kernels, steady_messages = self._opened(
                    base.kernels, attitude, {**options, **stated}
                )
                if (steady := self._run(kernels, pending)).faults < trial.faults:
                    trial, messages = steady, steady_messages
                    trial.findings.append(
                        "The file is despun about the steady spin axis, not the wobbling Z of "
                        "TSCS, and is checked so. Give other commands --spin-axis attitude."
                    )
        if is_open:
            _settle(trial, keys, best, misfits_deg)
        trial.messages[:0] = base.messages + (messages if trial.comparisons else [])
        trial.results, trial.odd = base.results | trial.results, base.odd
        trial.findings[:0] = base.findings
        return trial

    def _opened(
        self, under: KernelSet, attitude: Any, options: Mapping[str, Any]
    ) -> tuple[KernelSet, list[logging.LogRecord]]:
        with held_messages() as messages:
            kernels = from_files(attitude=attitude, kernels=under, **options)
        return self.stack.enter_context(kernels), messages

    def _with_own_orbit(self, kernels: KernelSet) -> Trial:
        orbit = self.stack.enter_context(InputOrbit(kernels, [self.path], self.reading))
        self._orbit_fault = ""
        with held_messages() as messages:
            try:
                for match in self.matches:
                    for frames in product(*(copy.frames for copy in match.copies)):
                        orbit.kernels_between(frames[0], frames[1:], points=False)
            except InputError as error:
                self._orbit_fault = f" The file's own positions gave none: {error}"
                messages.clear()
        trial = self._run(orbit.kernels, self.matches)
        trial.messages[:0] = messages
        return trial

    def _is_own_orbit(self, trial: Trial) -> bool:
        return any(self.path.name in line for line in load_list_of(trial.kernels).inputs)

    def _off_the_orbit(self, trial: Trial, disputes: Sequence[Comparison]) -> list[str]:
        """Let the orbit decide between positions, unless it is in doubt or only one of them."""
        users = [each for each in trial.comparisons if each.uses_orbit]
        if any(each.disagrees for each in users) or (self._is_own_orbit(trial) and not users):
            return []
        odd = []
        for dispute in (each.at_rows(each.is_bad) for each in disputes):
            time, is_off = Time.from_et(dispute.et), {}
            for side in dispute.sides:
                satellite = side.copy.satellite or OTHER_MISSION
                with held_messages():
                    orbit_km = trial.kernels.position(satellite, time, side.frame, gaps="nan")
                angles_deg = angle_between_deg(orbit_km, side.vectors)
                is_off[side.copy.name] = (angles_deg > ALLOWED_DEG).any()
            odd += [name for name in is_off if is_off[name] and not all(is_off.values())]
        return odd

    def _run(
        self, kernels: KernelSet, matches: Sequence[Match], most_rows: int = MOST_ROWS
    ) -> Trial:
        trial, rotations = Trial(kernels), Rotations(kernels)
        positions = [copy for copy in self.copies if copy.unit == "km"]
        with held_messages() as trial.messages:
            for match in matches:
                try:
                    _require_frames(kernels, match, self._orbit_fault)
                    trial.results[match] = compare(rotations, match, positions, most_rows)
                except UncheckableError as error:
                    trial.results[match] = str(error)
        return trial


def _require_frames(kernels: KernelSet, match: Match, orbit_fault: str) -> None:
    for copy in (copy for copy in match.copies if not copy.frames):
        if not copy.label:
            raise UncheckableError(f"{copy.name} names no frame. Put one in its name.")
        if copy.label in _SATELLITE_WORDS and not copy.satellite:
            raise UncheckableError(
                f"The file does not say whose {copy.label} it means. Pass --satellite, if that "
                "frame is defined as ours is."
            )
        raise UncheckableError(
            f"The frame {copy.label} is not known here. Give kernels that define it with --kernels."
        )
    if not match.et.size:
        raise UncheckableError("They have no values at the same times.")
    needs = []
    for frames in product(*(copy.frames for copy in match.copies)):
        empty = [link.name for link in chain_of(kernels, *frames).links if not link.segments]
        if not (lacking := [name for name in empty if satellite_in(name) or name == OTHER_MISSION]):
            continue
        satellite = lacking[0].partition("_")[0]
        if any(name.endswith(_BODY_LINKS) for name in lacking):
            needs.append(f"The attitude of {satellite} is needed: pass --attitude, such as ACI's.")
        if not all(name.endswith(_BODY_LINKS) for name in lacking):
            needs.append(f"The orbit of {satellite} is needed: pass --ephemeris.{orbit_fault}")
        if all(len(copy.frames) == 1 or copy.label != "MAG" for copy in match.copies):
            raise UncheckableError(" ".join(needs))


def _attitude_misfit_deg(trial: Trial) -> float:
    """Leave out a turn about the spin axis, which is the sensor's or the clock's affair."""
    misfits_deg = [np.inf]
    for comparison in trial.comparisons:
        for side in comparison.sides:
            links = chain_of(trial.kernels, side.frame).links
            if any(link.name.endswith(_BODY_LINKS) for link in links):
                view = comparison.suspecting(side.copy.name)
                # MSC's two readings differ by a half turn that also reverses Z.
                for signs in ([1, 1, 1], [1, -1, -1])[: 1 + side.frame.endswith("_MSC")]:
                    turned = turn_about(2, view.expected * signs, side.vectors)[1]
                    angles_deg = angle_between_deg(turned, side.vectors)[view.is_telling]
                    misfits_deg.append(float(np.median(np.nan_to_num(angles_deg, nan=180))))
    return min(misfits_deg)


def _settle(
    trial: Trial, keys: Sequence[str], best: tuple, misfits_deg: dict[tuple, float]
) -> None:
    least_deg = misfits_deg[best]
    if least_deg == np.inf:
        trial.findings.append("No pair could use the attitude, so it says nothing of its order.")
        return
    # An option makes no difference to a file that states that convention itself.
    distinct = {deg: choice for choice, deg in reversed(misfits_deg.items())}
    others_deg = [deg for deg in distinct if deg != least_deg]
    if not others_deg and len(misfits_deg) > 1:
        return
    if least_deg > _FITTING_DEG or min(others_deg, default=np.inf) < 3 * least_deg + 0.1:
        trial.findings.append(
            "The copies do not settle how to read the attitude's quaternions: "
            + "; ".join(f"{', '.join(distinct[d])} leaves {d:.2f} deg" for d in sorted(distinct))
            + ". The first is used here."
        )
        return
    tied = [choice for choice, deg in misfits_deg.items() if deg == least_deg]
    trial.conventions = {
        key: best[n] for n, key in enumerate(keys) if len({choice[n] for choice in tied}) == 1
    }
    flags = " ".join(f"--{k.replace('_', '-')} {value}" for k, value in trial.conventions.items())
    others = f"{min(others_deg):.1f} deg or more" if others_deg else "no usable attitude"
    trial.findings.append(
        f"The attitude's quaternions are {' and '.join(trial.conventions.values())}. Apart from "
        f"any turn about the spin axis, that leaves {least_deg:.4f} deg, and the other readings "
        f"{others}. Give other commands {flags}."
    )
