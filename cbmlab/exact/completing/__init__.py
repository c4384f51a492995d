"""What is done to every method's answer: checks, the measures that follow from others, and their order."""
