"""Settings other than the defaults that must pass the contract's checks too."""

VARIANTS = [
    ("apso", {"particles": 1}),
    ("apso-i", {"neighbourhood": "von-neumann", "particles": 12, "w": 3.0}),
    ("apso-bi", {"neighbourhood": "global", "particles": 7}),
    ("apso-b", {"c1": 0, "c2": 0}),
    ("pso-rk", {"draws": "dimension", "neighbourhood": "global"}),
    ("pso-rki", {"w": 1000, "particles": 2}),
]
