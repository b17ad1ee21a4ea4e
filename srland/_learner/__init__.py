"""What both learners share: the four verbs, the answers, the course of a fit and the saved form."""
