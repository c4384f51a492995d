"""Parts in series that are tested on one calendar, such as the sensors, logic and valves of a safety loop."""
