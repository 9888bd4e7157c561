"""The sections of the report. Each adds its blocks to a ``Document``."""
