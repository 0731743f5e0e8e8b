"""From a level's results and its bias to its uncertainty."""
