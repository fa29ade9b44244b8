"""Small models made smaller, by moving their poles, B, C and D together."""
