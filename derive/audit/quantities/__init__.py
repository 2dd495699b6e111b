"""What a formula can claim to be, and the derived formula for each."""
