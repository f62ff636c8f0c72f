"""Relations among life-history traits."""
