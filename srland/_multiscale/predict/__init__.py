"""From a posterior to the scores of any window, on a fitted scene or a new one."""
