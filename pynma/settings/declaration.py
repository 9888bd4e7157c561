"""What a setting is. Its flag, its keyword, its key in a file and its list all follow from this."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from enum import Enum
from typing import Any

from pynma.errors import InputError, require_one_of
from pynma.settings.values import assignments, names


class Form(Enum):
    """Each value is the type that ``help`` shows for the keyword."""

    SWITCH = "bool"
    TEXT = "str"
    WHOLE = "int"
    NUMBER = "float"
    TIME = "str | float"  # or several, with commas
    FILE = "path | DataFrame"
    NAMES = "str | Sequence[str]"  # which commas may separate
    PAIRS = "Mapping[str, Any]"


_PLACEHOLDERS = {Form.WHOLE: "N", Form.TIME: "TIME", Form.FILE: "FILE", Form.NAMES: "A,B"}
_TYPES: dict[Form, Callable[[str], Any]] = {Form.WHOLE: int, Form.NUMBER: float}


@dataclass(frozen=True)
class Setting:
    """A value is *given* in the form that argparse stores: text, a number, or a list of texts."""

    form: Form
    purpose: str
    value: str = ""  # as the help shows it
    default: Any = None
    choices: Sequence[str] = ()  # all that are allowed
    suggestions: Sequence[str] = ()  # for a list that allows others too
    repeats: bool = False
    count: int | str | None = None  # of the values after one flag, as argparse takes it
    spelling: str = ""  # of the flag, where that is not the name
    name: str = ""
    heading: str = ""

    @property
    def flag(self) -> str:
        return "--" + (self.spelling or self.name).replace("_", "-")

    @property
    def help(self) -> str:
        default = f"default: {self.default}" if self.default else ""
        remarks = "; ".join(filter(None, [default, "repeatable" * self.repeats]))
        return f"{self.purpose} ({remarks})" if remarks else self.purpose

    @property
    def advice(self) -> str:
        """For a file's comment or a sheet's margin, where no flag shows what it takes."""
        allowed = ("TRUE", "FALSE") if self.form is Form.SWITCH else self.choices
        text = replace(self, repeats=False).help
        return text[0].upper() + text[1:] + f". One of {', '.join(allowed)}" * bool(allowed)

    @property
    def placeholder(self) -> str:
        return self.value or _PLACEHOLDERS.get(self.form, "")

    @property
    def type(self) -> Callable[[str], Any]:
        return _TYPES.get(self.form, str)

    @property
    def is_list(self) -> bool:
        return self.repeats or self.count is not None

    def given(self, stored: Any, place: str) -> Any:
        """From what a file or a cell holds."""
        if self.form is Form.SWITCH:
            if not isinstance(stored, bool):
                raise InputError(f"{place} must be true or false, not {stored!r}.")
            return stored
        if isinstance(stored, Mapping) and "=" in self.placeholder:
            stored = [f"{key}={x}" for key, values in stored.items() for x in _listed(values)]
        if any(isinstance(item, bool | Mapping | list) for item in _listed(stored)):
            example = self.placeholder or self.choices[0]
            raise InputError(f"{place} cannot be {stored!r}. Give it as in {example}.")
        if self.is_list:
            return list(map(str, _listed(stored)))
        try:
            parsed = self.type(",".join(map(str, _listed(stored))))
        except ValueError:
            kind = "a whole number" if self.form is Form.WHOLE else "a number"
            raise InputError(f"{place} must be {kind}, not {stored!r}.") from None
        if self.choices:
            require_one_of(f"{place}:", parsed, self.choices)
        return parsed

    def keyword(self, given: Any, known: Collection[str] = ()) -> Any:
        """As Python takes it. A ``known`` name may hold a comma."""
        if self.form is Form.NAMES:
            return names(given, known)
        return assignments(given, self.flag) if self.form is Form.PAIRS else given


Settings = dict[str, Setting]


def setting(form: Form, purpose: str, value: str = "", default: Any = None, **more: Any) -> Any:
    """A dataclass's field that is also a setting."""
    more.setdefault("repeats", form in (Form.NAMES, Form.PAIRS))
    metadata = {"setting": Setting(form, purpose, value, default, **more)}
    if form is Form.PAIRS and default is not None:
        return field(default_factory=dict, metadata=metadata)
    return field(default=default, metadata=metadata)


def switch(purpose: str) -> Any:
    return setting(Form.SWITCH, purpose, default=False)


def choice(purpose: str, choices: Sequence[str], default: Any = MISSING) -> Any:
    """The first is the default, unless another is given."""
    first = choices[0] if default is MISSING else default
    return setting(Form.TEXT, purpose, default=first, choices=choices)


def declared(heading: str, group: type) -> Settings:
    return {
        item.name: replace(item.metadata["setting"], name=item.name, heading=heading)
        for item in fields(group)
    }


def chosen(settings: Settings, *wanted: str, **changes: Any) -> Settings:
    """Some of them, as one command presents them."""
    return {name: replace(settings[name], **changes) for name in wanted}


def is_set(value: Any) -> bool:
    return value is not None and value is not False and not (isinstance(value, list) and not value)


def keywords_of(
    given: Mapping[str, Any], settings: Settings, known: Collection[str] = ()
) -> dict[str, Any]:
    """Those of the ``settings`` that are set, as Python takes them."""
    found = {
        name: declaration.keyword(given[name], known)
        for name, declaration in settings.items()
        if is_set(given.get(name))
    }
    return {name: value for name, value in found.items() if is_set(value)}


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]
