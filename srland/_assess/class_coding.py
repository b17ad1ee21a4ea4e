"""Which of a map's values mean no class. Usually those are 0 and the file's own no-data."""

from typing import NamedTuple


class ClassCoding(NamedTuple):
    """Where 0 is a class, every class is raised by 1 as it is read, and lowered again in the report."""

    zero_is_class: bool = False
    nodata: float | None = None  # besides the file's own

    @property
    def offset(self) -> int:
        return int(self.zero_is_class)


USUAL_CODING = ClassCoding()
