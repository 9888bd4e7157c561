"""The report of the economic model, in the order of a company submission."""
