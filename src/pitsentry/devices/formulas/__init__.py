"""From raw signals, or from other points, to a point's engineering value."""
