"""`report`: one self-contained page, from the answer down to what is needed to repeat it."""
