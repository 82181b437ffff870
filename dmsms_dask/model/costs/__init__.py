"""What a lifetime buy and a refresh cost, under each option."""
