"""Strategies and what they cost: space, lifetimes, streams, kernels and exact answers."""
