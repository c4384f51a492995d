"""`policy`: the best policy of any form."""
