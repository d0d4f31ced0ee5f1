"""The standard suite: problems with references, a ladder of χ for each method, a leaderboard."""
