"""The course of a random process in time, as piecewise polynomials that can be multiplied and integrated."""
