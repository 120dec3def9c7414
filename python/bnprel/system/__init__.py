"""System reliability from tests at every level, by beta-Stacy fusion."""
