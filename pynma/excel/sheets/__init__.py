"""The sheets of the curves workbook, one module each. ``assemble`` puts them in a book."""
