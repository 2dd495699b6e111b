"""Reading life-test data from files."""
