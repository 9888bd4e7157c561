"""Every setting, declared once. Light to import, since ``--help`` reads it."""
