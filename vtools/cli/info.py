"""vt-info."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

from vtools.cli.options import json_option, reads_tokens
from vtools.cli.tool import show, tool
from vtools.core.errors import abbreviate
from vtools.core.settings import format_value
from vtools.run.options import RunOptions

if TYPE_CHECKING:
    from vtools.run.inputs import Inputs


@tool(
    "vt-info model.h5 corpus/test.lst", "vt-frontend --type mfcc corpus/test.lst | vt-info --json"
)
@json_option
@reads_tokens()
def command(inputs: Inputs, as_json: bool, run: RunOptions) -> None:
    """Takes a model, an archive, a list or a folder. Each is read through, so damage shows."""
    from vtools.tools.inspecting import facts_of

    for index, name in enumerate(inputs.names):
        facts = {"file": name, **facts_of(inputs.others(name), run)}
        if as_json:
            show(json.dumps(facts | {"recipe": json.loads(facts["recipe"].to_json())}))
        else:
            show("\n" * bool(index) + _text(facts))


def _text(facts: dict[str, Any]) -> str:
    from vtools.formats.reports.scores import word

    lines = []
    for key, value in facts.items():
        if key in ("commands", "recipe"):
            shown = ("\n" + " " * 19).join(map(str, value))
        elif isinstance(value, dict):
            shown = abbreviate((f"{word(name)} {number}" for name, number in value.items()), 60)
        elif isinstance(value, list):
            shown = abbreviate(map(format_value, value), 60)
        else:
            shown = (
                ""
                if value is None
                else format_value(round(value, 4) if isinstance(value, float) else value)
            )
        lines += [f"{key.replace('_', ' '):<18} {shown}"] * bool(shown)
    return "\n".join(lines)
