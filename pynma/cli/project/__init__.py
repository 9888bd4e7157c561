"""The commands that start and build a project."""
