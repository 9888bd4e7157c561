"""The economic model's workbook. Each formula is written with the value that Python gets."""
