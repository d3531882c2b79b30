"""The private steps of `estimate`: checks of its input, cached set-ups, and the joint fit."""
