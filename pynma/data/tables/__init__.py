"""The one reader behind every table: bytes to rows, rows to named columns, cells to values."""
