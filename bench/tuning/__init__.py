"""Ablations, which show the effect of moving each tuning constant."""
