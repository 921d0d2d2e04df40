"""Radio channels: rates, interference and fading."""
