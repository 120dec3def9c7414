"""Whether a fit agrees with its data, and which of several fits predicts best."""
