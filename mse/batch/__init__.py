"""Running an experiment's scenarios in parallel."""
