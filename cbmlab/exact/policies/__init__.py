"""The best policy of any form, and the cost of a saved one: a model read as a Markov decision process."""
