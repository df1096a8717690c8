"""A recipe's steps as stages of the loop, and the planner that replays them."""
