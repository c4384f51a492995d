"""From the laws of independent parts to those of the blocks and the system, and what each part matters."""
