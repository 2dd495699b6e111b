"""The numerical methods that every generated module shares. Private."""
