"""`mse describe`: a stock's schedules, reference points, yield curve and history."""
