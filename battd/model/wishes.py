"""What users have asked for."""

from dataclasses import dataclass

from battd.model.deadline import Deadline
from battd.model.settings import Settings


@dataclass(frozen=True, slots=True)
class Wishes:
    settings: Settings
    deadlines: tuple[Deadline, ...] = ()
    # False until somebody asks for a mode or a deadline: installing battd changes nothing.
    engaged: bool = True
