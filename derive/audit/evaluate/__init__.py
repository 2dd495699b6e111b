"""The value of a formula's tree at a point, and proofs that two trees are equal."""
