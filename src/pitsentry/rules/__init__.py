"""What readings mean. Pure: state, readings, limits and the time go in; state and reasons come out."""
