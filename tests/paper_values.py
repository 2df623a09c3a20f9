"""The values of the levels in Lasserre, Toh and Yang (2017), with the errata of docs/paper.md.

Each problem has its minimum, then each level's value to 1e-5 (`None`: no certificate exists). They
come from a separate implementation, solved with CSDP and HiGHS.
"""

VALUES = {
    "P4_2": (
        -0.57491496,
        {"bsos:d=1,k=1": -0.574915, "bsos:d=2,k=1": -0.574915, "putinar:d=1": -0.574915},
    ),
    "P2": (
        -0.03703704,
        {
            "bsos:d=1,k=3": -0.0425782,
            "bsos:d=2,k=3": -0.0371399,
            "bsos:d=3,k=3": -0.037087,
            "bsos:d=4,k=3": -0.037078,
            "bsos:d=1,k=4": -0.0425781,
            "bsos:d=2,k=4": -0.037062,
            "bsos:d=3,k=4": -0.0370398,
            "bsos:d=4,k=4": -0.0370382,
            "putinar:d=3": -0.037037,
        },
    ),
    "P4_4": (
        -0.03353851,
        {"bsos:d=1,k=2": None, "bsos:d=2,k=2": -0.0335385, "putinar:d=2": -0.0335385},
    ),
    "P4_6": (
        -0.06069264,
        {
            "bsos:d=1,k=3": -0.0625,
            "bsos:d=2,k=3": -0.0609373,
            "bsos:d=3,k=3": -0.0606926,
            "putinar:d=3": -0.0606926,
        },
    ),
    "P4_8": (
        -0.08581323,
        {
            "bsos:d=1,k=4": -0.0933549,
            "bsos:d=2,k=4": -0.0858132,
            "bsos:d=3,k=4": -0.0858132,
            "putinar:d=4": -0.0858132,
        },
    ),
    "P6_2": (
        -0.57491496,
        {"bsos:d=1,k=1": -0.574915, "bsos:d=2,k=1": -0.574915, "putinar:d=1": -0.574915},
    ),
    "P6_4": (
        -0.57695885,
        {
            "bsos:d=1,k=2": -0.5771578,
            "bsos:d=2,k=2": -0.5769589,
            "bsos:d=3,k=2": -0.5769589,
            "putinar:d=2": -0.5769589,
        },
    ),
    "P6_6": (
        -0.41287792,
        {
            "bsos:d=1,k=3": -0.6597237,
            "bsos:d=2,k=3": -0.6597188,
            "bsos:d=3,k=3": -0.4128779,
            "putinar:d=3": -0.4128779,
        },
    ),
    "P8_2": (
        -0.57491496,
        {"bsos:d=1,k=1": -0.574915, "bsos:d=2,k=1": -0.574915, "putinar:d=1": -0.574915},
    ),
    "P8_4": (
        -0.43602607,
        {"bsos:d=1,k=2": -0.6594583, "bsos:d=2,k=2": -0.4360261, "putinar:d=2": -0.4360261},
    ),
    "P10_2": (
        -0.57491496,
        {"bsos:d=1,k=1": -0.574915, "bsos:d=2,k=1": -0.574915, "putinar:d=1": -0.574915},
    ),
    "P10_4": (
        -0.43602607,
        {"bsos:d=1,k=2": -0.6595118, "bsos:d=2,k=2": -0.4360261, "putinar:d=2": -0.4360261},
    ),
    "P20_2": (
        -0.57491496,
        {"bsos:d=1,k=1": -0.574915, "bsos:d=2,k=1": -0.574915, "putinar:d=1": -0.574915},
    ),
    "C1": (
        -0.75000000,
        {
            "bsos:d=1,k=2": -0.75,
            "krivine:d=1": None,
            "krivine:d=2": None,
            "krivine:d=3": -1.0944928,
            "krivine:d=4": -0.9696758,
            "krivine:d=5": -0.8608233,
            "putinar:d=2": -0.75,
        },
    ),
    "C4_2": (
        -0.25000000,
        {
            "krivine:d=1": None,
            "krivine:d=2": -0.9,
            "krivine:d=3": -0.5885246,
            "krivine:d=4": -0.425,
            "bsos:d=1,k=1": -0.25,
            "putinar:d=1": -0.25,
        },
    ),
    "C4_4": (
        -0.69574161,
        {
            "krivine:d=3": None,
            "krivine:d=4": -1.109375,
            "bsos:d=1,k=2": -0.6957416,
            "putinar:d=2": -0.6957416,
        },
    ),
    "C4_6": (
        -0.94725780,
        {"krivine:d=5": None, "bsos:d=1,k=3": -1.2113301, "putinar:d=3": -1.2113301},
    ),
    "C6_2": (
        -0.25000000,
        {
            "krivine:d=1": None,
            "krivine:d=2": -0.9,
            "krivine:d=3": -0.5885246,
            "krivine:d=4": -0.425,
            "bsos:d=1,k=1": -0.25,
            "putinar:d=1": -0.25,
        },
    ),
    "C6_4": (
        -0.69574161,
        {
            "krivine:d=3": None,
            "krivine:d=4": -1.109375,
            "bsos:d=1,k=2": -0.6957416,
            "putinar:d=2": -0.6957416,
        },
    ),
    "C6_6": (-0.94725780, {"bsos:d=1,k=3": -1.2113301, "putinar:d=3": -1.2113301}),
    "C8_2": (
        -0.25000000,
        {
            "krivine:d=1": None,
            "krivine:d=2": -0.9,
            "krivine:d=3": -0.5885246,
            "bsos:d=1,k=1": -0.25,
            "putinar:d=1": -0.25,
        },
    ),
    "C8_4": (
        -0.69574161,
        {"krivine:d=3": None, "bsos:d=1,k=2": -0.6957416, "putinar:d=2": -0.6957416},
    ),
    "C10_2": (
        -0.25000000,
        {
            "krivine:d=1": None,
            "krivine:d=2": -0.9,
            "krivine:d=3": -0.5885246,
            "bsos:d=1,k=1": -0.25,
            "putinar:d=1": -0.25,
        },
    ),
    "C10_4": (
        -0.69574161,
        {"krivine:d=3": None, "bsos:d=1,k=2": -0.6957416, "putinar:d=2": -0.6957416},
    ),
    "C20_2": (
        -0.25000000,
        {"krivine:d=1": None, "krivine:d=2": -0.9, "bsos:d=1,k=1": -0.25, "putinar:d=1": -0.25},
    ),
    "toeplitz15": (-0.80000000, {"bsos:d=1,k=1": None, "bsos:d=2,k=1": -0.8}),
    "toeplitz20": (-0.66666667, {"bsos:d=1,k=1": None, "bsos:d=2,k=1": -0.6666667}),
}

ROWS = [
    (problem, certificate, value, minimum)
    for problem, (minimum, levels) in VALUES.items()
    for certificate, value in levels.items()
]
