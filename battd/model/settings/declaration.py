"""How a setting is declared. sections.py has the declarations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, ClassVar, Protocol

from pydantic import BaseModel, ConfigDict, Field
from pydantic_core import CoreSchema, core_schema

from battd.model.settings.units import plain


class ValueType(Protocol):
    """How a value is typed and shown. `parse(show(value))` gives the value back."""

    @property
    def allowed(self) -> str: ...
    def parse(self, value: object) -> Any: ...
    def show(self, value: Any) -> str: ...


class Need(Enum):
    """What a setting needs of the hardware. policy/validation.py checks each of these."""

    NOTHING = auto()
    CHARGE_CONTROL = auto()
    MODE = auto()  # charge control, unless the mode is `full`
    LEVEL = auto()
    LEVEL_PER_BATTERY = auto()
    START_THRESHOLD = auto()
    DISCHARGE_ON_AC = auto()
    THERMOMETER = auto()
    CONSERVATION_MODE = auto()
    TWO_BATTERIES = auto()
    PACK = auto()
    SHUNTS = auto()
    SWITCHING = auto()
    POLICY = auto()


class Engages(Enum):
    """Whether choosing a setting asks battd to take control. Until then it changes nothing."""

    NEVER = auto()
    ALWAYS = auto()
    WITH_A_LIMIT = auto()  # in any mode but `full`


@dataclass(frozen=True)
class Setting:
    value_type: ValueType
    help: str
    unset: str | None = None  # the word for None
    needs: Need | None = None  # None: what its section needs
    engages: Engages = Engages.NEVER
    file_only: bool = False

    def parse(self, value: object) -> Any:
        is_word = isinstance(value, str) and plain(value) == self.unset
        return None if self.unset and (value is None or is_word) else self.value_type.parse(value)

    def show(self, value: Any) -> str:
        return str(self.unset) if value is None else self.value_type.show(value)

    @property
    def allowed(self) -> str:
        return self.value_type.allowed + (f", or {self.unset}" if self.unset else "")

    def __get_pydantic_core_schema__(self, _source: object, _handler: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self.parse)


def setting(
    default: object,
    value_type: ValueType,
    help: str,
    *,
    unset: str | None = None,
    needs: Need | None = None,
    engages: Engages = Engages.NEVER,
    file_only: bool = False,
) -> Any:
    """Declares a field of a Section. A default of `...` makes it required."""
    field: Any = Field(default)
    field.metadata.append(Setting(value_type, help, unset, needs, engages, file_only))
    return field


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    needs: ClassVar[Need] = Need.NOTHING
    file_only: ClassVar[bool] = False


def declared(section: type[Section], prefix: str = "") -> Iterator[tuple[str, Setting]]:
    """Each setting, by its dotted key."""
    for name, field in section.model_fields.items():
        if isinstance(field.default, Section):
            yield from declared(type(field.default), f"{prefix}{name}.")
        for own in field.metadata:
            file_only = own.file_only or section.file_only
            yield prefix + name, replace(own, needs=own.needs or section.needs, file_only=file_only)
