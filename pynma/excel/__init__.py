"""From curves to workbooks, and the Excel add-in."""
