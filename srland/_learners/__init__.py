"""The learners: the four verbs over the stages."""
