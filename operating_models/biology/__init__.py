"""The stock: growth, maturity, natural mortality and recruitment."""
