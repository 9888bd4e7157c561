"""The commands, as the Excel add-in calls them through xlwings."""
