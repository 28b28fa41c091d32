"""Charts, as the plain dictionaries that plotly.js takes: building them as objects would cost more than the query."""
