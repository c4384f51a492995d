"""What results share: tables, numbers in words, saving, and the style of figures."""
