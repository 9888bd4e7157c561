"""Settings as flags. None has a default of its own, so a file can fill any of them."""

import argparse
from typing import Any

from pynma.settings.declaration import Form, Settings


def add_flags(parser: argparse.ArgumentParser, settings: Settings, **other_help: str) -> None:
    headings = dict.fromkeys(setting.heading for setting in settings.values())
    groups = {heading: parser.add_argument_group(heading) for heading in headings}
    for name, setting in settings.items():
        options: dict[str, Any] = {"action": "store_true"}
        if setting.form is not Form.SWITCH:
            action = "append" if setting.repeats else "store"
            options = {
                "metavar": setting.placeholder or None,
                "choices": setting.choices or None,
                "type": setting.type,
                "nargs": setting.count,
                "action": "extend" if setting.count == "+" else action,
            }
        help_text = other_help.get(name, setting.help)
        groups[setting.heading].add_argument(setting.flag, dest=name, help=help_text, **options)
