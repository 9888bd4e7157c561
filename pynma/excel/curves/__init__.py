"""The curves workbook, a part in each module. ``assemble`` puts them on sheets."""
