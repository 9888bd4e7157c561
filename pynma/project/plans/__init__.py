"""From settings to checked plans, and from those to steps."""
