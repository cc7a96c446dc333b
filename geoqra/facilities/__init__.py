"""Templates, listed releases and given outcomes, all lowered to scenarios."""
