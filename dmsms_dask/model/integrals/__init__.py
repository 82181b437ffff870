"""Exact means and variances of the segments' costs."""
