"""From fits and curves to figures, tables, HTML and Word."""
