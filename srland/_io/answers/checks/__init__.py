"""Signs that a table which reads well is not about the classes of this scene."""
