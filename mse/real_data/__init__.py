"""Methods and rules applied to users' files. Numbers only."""
