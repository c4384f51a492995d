"""Methods that take a whole model of one special form, and are quicker or reach further than modules and chains."""
