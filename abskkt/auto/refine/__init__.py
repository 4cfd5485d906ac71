"""Refinement: the loop, its stopping rules, the condition estimate, and the error bound."""
