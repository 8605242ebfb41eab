"""The questions that a user asks of a fit, answered with names and with their cautions."""
