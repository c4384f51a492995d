"""Selective maintenance: from a break or a schedule to its best plan, and what a plan comes to."""
