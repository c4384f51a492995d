"""The asset register: a table with a row for each asset, which becomes a component for each tag."""
