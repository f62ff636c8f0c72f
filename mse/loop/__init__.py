"""The closed loop: observation, calendar, implementation and scores."""
