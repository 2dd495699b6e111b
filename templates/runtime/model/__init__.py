"""What a generated module states: its law, priors, losses and targets."""
