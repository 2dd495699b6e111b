"""What a paper claims: claims files, and the meaning of the letters in its formulas."""
