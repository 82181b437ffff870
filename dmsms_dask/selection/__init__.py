"""Ranking and selection. Knows alternatives and samples, nothing of parts or storage."""
