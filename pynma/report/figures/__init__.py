"""The figures. Each is a ``Plot``, which is drawn whole for Python and in pages for reports."""
