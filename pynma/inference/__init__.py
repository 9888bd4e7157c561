"""From posterior draws to curves, effects, ranks and measures of fit."""
