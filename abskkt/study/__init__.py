"""Running and scoring: rows, win tables, claims, saved results and the published figures."""
