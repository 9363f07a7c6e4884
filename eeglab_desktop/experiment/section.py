"""What all parts of a protocol share: their base class, and the kinds of value that their keys take."""

from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

_DAY_S = 86_400


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _as_range(value: object) -> object:
    return (value, value) if isinstance(value, int | float | str) else value


Seconds = Annotated[float, Field(ge=0, le=_DAY_S)]
SecondsRange = Annotated[tuple[Seconds, Seconds], BeforeValidator(_as_range)]  # one number, or a range to draw from
Count = Annotated[int, Field(ge=1, le=5000)]
TriggerCode = Annotated[int, Field(ge=1, le=255)]
Word = BeforeValidator(_lower)


def names_of(parts: str) -> dict[str, Any]:
    """Marks a key whose value names entries of one of the protocol's lists, which the editor then offers."""
    return {"names_of": parts}


def file_of(kind: Literal["sound", "picture", "table", "folder"]) -> dict[str, Any]:
    """Marks a key whose value is a path inside the music folder, for which the editor then has a picker."""
    return {"file_of": kind}


class Section(BaseModel):
    """The base of every part of a protocol. It refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, str_strip_whitespace=True, str_max_length=50_000)


def section_in(annotation: Any) -> type[Section] | None:
    """The kind of section that a key holds, alone or in a list."""
    if not get_args(annotation):
        return annotation if isinstance(annotation, type) and issubclass(annotation, Section) else None
    return next(filter(None, map(section_in, get_args(annotation))), None)


class SectionWithKind(Section):
    """A part whose `kind` decides its other keys. `USES` lists those a kind may have, and `NEEDS` one it must."""

    NOUN: ClassVar[str]
    USES: ClassVar[dict[str, tuple[str, ...]]]
    NEEDS: ClassVar[dict[str, str]] = {}

    kind: str

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        what = f"a {self.kind} {self.NOUN}"
        for name, field in type(self).model_fields.items():
            if name not in ("kind", "name", *self.USES[self.kind]) and getattr(self, name) != field.default:
                raise ValueError(f"{what} has no use for {name}. Remove it, or change the kind")
        if self.kind in self.NEEDS and not getattr(self, self.NEEDS[self.kind]):
            raise ValueError(f"{what} needs {self.NEEDS[self.kind]}. Add that")
        return self
