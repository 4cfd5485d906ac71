"""The paper's six methods, one file for each."""
