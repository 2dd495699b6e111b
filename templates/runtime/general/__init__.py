"""Any law under any prior and any observations: factor, collapse, then integrate the rest."""
