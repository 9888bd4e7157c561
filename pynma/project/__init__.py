"""A project: one file of settings, and the build that brings its outputs up to date."""
