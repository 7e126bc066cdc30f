"""The vectors that a file offers."""

from collections.abc import Sequence
from dataclasses import dataclass

from tracers_frames._common.labels.words import frames_in
from tracers_frames._data.description import Description


@dataclass(frozen=True)
class ListedVector:
    """One of a file's vectors. `name` is what to pass as `variable` to `convert_file`.

    `frame` is None if nothing names one. It `is_stated` if the file's metadata gives it, and not
    only a name or a description. `shape` is that of a single CDF variable, and otherwise None.
    """

    name: str
    frame: str | None = None
    is_stated: bool = False
    shape: tuple[int, ...] | None = None

    def __str__(self) -> str:
        frame = self.frame and self.frame + ", by its name" * (not self.is_stated)
        return "  ".join(
            map(str, filter(None, (self.name, self.shape, frame or "no frame stated")))
        )


def listed_vector(
    name: str, description: Description, shape: tuple[int, ...] | None = None
) -> ListedVector:
    """Take the stated frames, which are several if they disagree, or else the first one named."""
    stated = ", ".join(dict.fromkeys(description.frames.values()))
    # The last component's name, since OMNI's X serves both GSE and GSM.
    named = frames_in(" ".join([name.rpartition(",")[2], *description.prose]))
    return ListedVector(name, stated or next(iter(named), None), bool(stated), shape)


def listing(source: object, vectors: Sequence[ListedVector]) -> str:
    if not vectors:
        return f"{source} has no vectors."
    return "\n  ".join([f"The vectors in {source} are:", *map(str, vectors)])
