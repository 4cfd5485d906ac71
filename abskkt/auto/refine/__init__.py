"""Refinement: the loop, the trial of factors under it, and the error bound."""
