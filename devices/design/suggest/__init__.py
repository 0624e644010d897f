"""From requirements to a whole design in standard values, or to the reason why there is none."""
