"""Choose each contender's parameters on some instances, so that it can be judged on others."""
