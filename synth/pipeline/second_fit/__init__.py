"""The fit under the error measure, and whether it is kept."""
