"""The families of survival curves. ``model.Model`` is what each must provide."""
