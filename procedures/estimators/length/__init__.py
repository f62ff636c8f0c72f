"""What the methods that read lengths share."""
