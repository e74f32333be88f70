"""From movements to entries in whole minor units, with what the notes need of each period."""
