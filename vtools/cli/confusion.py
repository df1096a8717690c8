"""vt-confusion."""

from __future__ import annotations

from collections.abc import Sequence

import click

from vtools.cli.options import json_option
from vtools.cli.tool import option, show, tool, typed_command
from vtools.core.messages import warn


@tool(
    "vt-eval model.h5 corpus/test.lst | vt-confusion --percent --plot confusion.png",
    "vt-eval model.h5 corpus/test.lst --json | vt-confusion --to latex",
)
@click.argument("names", nargs=-1, metavar="[INPUT]...")
@option("--percent/--counts", help="each row in per cent, or counts [default counts]")
@option(
    "--to",
    "form",
    type=click.Choice(["text", "csv", "markdown", "latex"]),
    default="text",
    help="[default text]",
)
@option("--plot", metavar="FILE", help="also draw it, as .png, .svg or .pdf")
@option("--encoding", metavar="NAME", help="of a table that is not Unicode, such as cp1250")
@json_option
def command(
    names: Sequence[str],
    percent: bool,
    form: str,
    plot: str | None,
    encoding: str | None,
    as_json: bool,
) -> None:
    """Reads the report of vt-eval or vt-xval as text or JSON, their saved predictions, or any table
    of true and predicted labels. Rows are true classes. Several reports give a matrix each.
    """
    from vtools.formats.reports.pictures import picture_format, save_picture
    from vtools.formats.reports.scores import json_line
    from vtools.formats.reports.tables_out import confusion_table
    from vtools.tools.confusions import read_confusions

    if plot:
        picture_format(plot)
    if as_json and (form != "text" or (percent and not plot)):
        warn("--json prints counts, so --to and --percent do nothing to it")
    found = [each for name in names or ["-"] for each in read_confusions(name, encoding)]
    if plot:
        from vtools.plots.confusion import draw_confusions

        save_picture(lambda: draw_confusions(found, percent), plot, typed_command())
    if as_json:
        lines = (
            json_line(
                {"accuracy": c.accuracy, "classes": c.classes, "confusion": c.counts.tolist()}
            )
            for c in found
        )
        show("\n".join(lines), aside=plot == "-")
    else:
        show("\n\n".join(confusion_table(each, form, percent) for each in found), aside=plot == "-")
