"""From replications to estimates: ratios, their intervals, differences, and when to stop."""
