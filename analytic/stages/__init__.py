"""Stages with clocks of any laws, under a timer that runs on from one stage to the next."""
