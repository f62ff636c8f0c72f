"""The two ways to divide a stock into classes: by age, and by length."""
