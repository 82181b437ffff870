"""The compiled simulations: a fast one for plain scenarios, and one for every option."""
