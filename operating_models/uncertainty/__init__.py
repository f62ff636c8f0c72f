"""What differs between replicates: paired random draws, and the settings that are drawn."""
