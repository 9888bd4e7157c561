"""The flags that name an analysis in its outputs."""

from pynma.cli.options.flags import Flag

TITLE = Flag("title", "the heading of the report and the workbook", "TEXT")
LABEL_FLAGS = {
    "labels": [Flag("endpoint", 'for axes and captions, as in "Overall survival"', "NAME"), TITLE]
}
