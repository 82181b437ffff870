"""From a seed to lifetimes: laws, random bits and quantile tables."""
