"""Results: writing, opening and summarising them."""
