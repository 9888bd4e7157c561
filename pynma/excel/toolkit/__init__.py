"""Writing workbooks whose formulas carry their values. Nothing here knows about survival."""
