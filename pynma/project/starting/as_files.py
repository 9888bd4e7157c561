"""A new project as ``analysis.toml`` and CSV files."""

import csv
import io
import json
import textwrap

from pynma.data.tables.grid import HELP
from pynma.project.starting.contents import SECTIONS, VARIANT, EmptyTable, advice, empty_tables
from pynma.settings.analysis_file import FORMAT

_WIDTH = 100


def project_files() -> dict[str, bytes]:
    tables = {f"{table.name}.csv": _csv(table) for table in empty_tables()}
    return {"analysis.toml": _toml().encode(), **tables}


def _toml() -> str:
    lines = _comment(
        "A pynma project. Fill in the tables that you have, and run: pynma build. Any flag of "
        'pynma can be a key here, with _ for -. A value of "" is not set.'
    )
    lines.append(f"format = {FORMAT}")
    for section in SECTIONS:
        lines += ["", *_comment(section.about), f"[{'.'.join(section.path)}]"]
        for key, value in section.settings.items():
            if isinstance(value, EmptyTable):
                lines.append(f'{key} = "{value.name}.csv"')
            else:
                lines += [
                    *_comment(advice(key)),
                    f"{key} = {json.dumps(value, ensure_ascii=False)}",
                ]
    lines += ["", *_comment(VARIANT), '# [variants."Random effects"]', '# effects = "random"', ""]
    return "\n".join(lines)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="# ", subsequent_indent="# ")


def _csv(table: EmptyTable) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([*([HELP + line] for line in table.help), table.header])
    return text.getvalue().encode("utf-8-sig")
