"""What sections of settings are made from."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Protocol

from pydantic import BaseModel, ConfigDict
from pydantic_core import CoreSchema, core_schema

from battd.model.settings.units import VOLTS, Range, plain
from battd.model.settings.value_types import OnOff


class ValueType(Protocol):
    """How one setting is typed and shown. `parse(show(value))` gives the value back."""

    @property
    def allowed(self) -> str: ...
    def parse(self, value: object) -> Any: ...
    def show(self, value: Any) -> str: ...


@dataclass(frozen=True)
class Setting:
    """Tells pydantic to read a field as people type it. `unset` is the word for None."""

    kind: ValueType
    unset: str | None = None

    def parse(self, value: object) -> Any:
        if self.unset and (
            value is None or (isinstance(value, str) and plain(value) == self.unset)
        ):
            return None
        return self.kind.parse(value)

    def show(self, value: Any) -> str:
        return str(self.unset) if value is None else self.kind.show(value)

    @property
    def allowed(self) -> str:
        return f"{self.kind.allowed}, or {self.unset}" if self.unset else self.kind.allowed

    def __get_pydantic_core_schema__(self, _source: object, _handler: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self.parse)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


CELL_VOLTS = Range(VOLTS, 1.5, 4.6)
Flag = Annotated[bool, Setting(OnOff())]


def kinds(section: type[Section], prefix: str = "") -> Iterator[tuple[str, Setting]]:
    """The dotted key and the kind of each single-valued setting."""
    for name, field in section.model_fields.items():
        if isinstance(field.default, Section):
            yield from kinds(type(field.default), f"{prefix}{name}.")
        yield from ((prefix + name, kind) for kind in field.metadata if isinstance(kind, Setting))
