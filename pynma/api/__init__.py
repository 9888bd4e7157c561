"""What ``import pynma`` offers: thin wrappers, with the documentation that users read."""
