"""The workbook of hazard ratios alone, which applies them to the modeller's own curve."""
