"""The ways to a finished model: poles alone, poles with lines, or plain R, L and C."""
