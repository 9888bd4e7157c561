"""The Excel add-in: building it and installing it."""
