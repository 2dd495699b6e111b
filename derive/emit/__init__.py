"""Rendering derivations as Python modules and as documents."""
