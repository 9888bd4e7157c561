"""Settings as keywords. Each is the flag of the same name."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pynma.errors import require_one_of
from pynma.fitting.population_choice import PopulationChoice
from pynma.settings.declaration import Settings
from pynma.settings.model import FITTING
from pynma.settings.population import LONG_TERM, POPULATION

_Function = TypeVar("_Function", bound=Callable[..., Any])


def spelt_out(settings: Settings) -> Callable[[_Function], _Function]:
    """Show ``**options`` keyword by keyword, in ``help`` and in notebooks."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *named, options = signature.parameters.values()
        named += [
            options.replace(
                name=name,
                kind=options.KEYWORD_ONLY,
                default=setting.default,
                annotation=setting.form.value,
            )
            for name, setting in settings.items()
            if name not in signature.parameters
        ]
        function.__signature__ = signature.replace(parameters=named)  # type: ignore[attr-defined]
        return function

    return decorate


def split(options: Mapping[str, Any], *groups: Settings) -> list[dict[str, Any]]:
    """The options of each group, without those that are None. Any other is refused."""
    for name in options:
        require_one_of("option", name, [key for group in groups for key in group])
    return [
        {name: options[name] for name in group if options.get(name) is not None} for group in groups
    ]


def model_and_population(options: Mapping[str, Any]) -> tuple[dict[str, Any], PopulationChoice]:
    model, people, scenario = split(options, FITTING, POPULATION, LONG_TERM)
    for name in {"population", "treatments"} & set(people):
        people[name] = [people[name]] if isinstance(people[name], str) else list(people[name])
    if "background" in model and {"age", "male_share"} <= set(scenario):
        model.setdefault("demographics", (scenario["age"], scenario["male_share"]))
        if "life_table" not in scenario:
            del scenario["age"], scenario["male_share"]  # they describe the background alone
    return model, PopulationChoice(**people, scenario=scenario)
