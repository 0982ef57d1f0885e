"""Side rules: how they are checked, what they reduce to, and the plans that keep to them."""
