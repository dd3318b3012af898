"""Stiff problems of the Bari test set and of Guglielmi and Hairer's RADAR5 examples, with their published end values.

Each is a model, the end of the run, the values there (None where they are zero within tolerance), and a parameter.
"""

from collections import Counter


def equations(start, rates, **parameters):
    names = [f"y{i}" for i in range(1, len(start) + 1)]
    return {
        "states": dict(zip(names, start, strict=True)),
        "parameters": parameters,
        "equations": dict(zip(names, rates, strict=True)),
    }


def mass_action(start, reactions, **parameters):
    def side(species):
        return Counter(f"y{i}" for i in species.split())

    flows = []
    for reaction in reactions.split(";"):
        used, made, rate = reaction.split(":")
        flows.append({"from": side(used), "to": side(made), "rate": " * ".join([rate, *side(used).elements()])})
    return {"states": {f"y{i}": start.get(i, 0) for i in range(1, 21)}, "parameters": parameters, "flows": flows}


ROBERTSON = equations(
    [1, 0, 0], ["-k * y1 + 1e4 * y2 * y3", "k * y1 - 1e4 * y2 * y3 - 3e7 * y2^2", "3e7 * y2^2"], k=0.04
)
HIRES = equations(
    [1, 0, 0, 0, 0, 0, 0, 0.0057],
    [
        "-1.71 * y1 + 0.43 * y2 + 8.32 * y3 + 0.0007",
        "1.71 * y1 - 8.75 * y2",
        "-10.03 * y3 + 0.43 * y4 + 0.035 * y5",
        "8.32 * y2 + 1.71 * y3 - 1.12 * y4",
        "-1.745 * y5 + 0.43 * y6 + 0.43 * y7",
        "-k * y6 * y8 + 0.69 * y4 + 1.71 * y5 - 0.43 * y6 + 0.69 * y7",
        "k * y6 * y8 - 1.81 * y7",
        "-k * y6 * y8 + 1.81 * y7",
    ],
    k=280,
)
POLLU = mass_action(
    {2: 0.2, 4: 0.04, 7: 0.1, 8: 0.3, 9: 0.01, 17: 0.007},
    "1:2 3:k; 2 4:1:26.6; 5 2:1 6:12300; 7:5 5 8:0.00086; 7:8:0.00082; 7 6:5 8:15000; 9:5 8 10:0.00013; 9 6:11:24000;"
    "11 2:1 10 12:16500; 11 1:13:9000; 13:1 11:0.022; 10 2:1 14:12000; 14:5 7:1.88; 1 6:15:16300; 3:4:4.8e6;"
    "4:16:0.00035; 4:3:0.0175; 16:6 6:1e8; 16:3:4.44e11; 17 6:5 18:1240; 19:2:2.1; 19:1 3:5.78; 1 4:19:0.0474;"
    "19 1:20:1780; 20:1 19:3.12",
    k=0.35,
)
OREGONATOR = equations(
    [1e-10, 1e-5],
    ["0.0804 * y2 - q + k * y1 - 8e7 * y1^2", "-0.0804 * y2 - q + k * y1"],
    q="1.6e9 * y1 * y2(t - 0.15)",
    k=480,
)
SDISC = equations([0], ["1 / (1 + t^2) - k * (y1 + 0.8 * y1(t - 1) - 0.9 * pi)"], k=1e6) | {
    "history": {"y1": "atan(t)"}
}
# fmt: off
_A = [
    83, 5, 6.6e14, 3e11, 0.4, 2.5e7, 5e-13, 2.3e9, 0.052, 0.15, 9.4e9, 1e-15, 1.2, 2.7e16, 2, 5.3e27, 1, 1e-18, 2.7e16,
    2, 8e28, 1, 1e-19, 5.3e33, 16, 1.6e14, 0.4, 1e-18, 8e32, 16, 0.1, 1e-18, 1.7e30, 3, 0.4, 4.3e-22, 8.5e6, 8.6e11,
    0.043,
]
# fmt: on
HEPATITIS = equations(
    [2.9e-16, 0, 0, 0, "a18", "a23", "a28", "a32", "a36", "a36 * a37 / a39"],
    [
        "a1 * y2 + a2 * a3 * y2 * y7 - a4 * y1 * y10 - a5 * y1 - a6 * y1 * h",
        "a8 * y1 * h - a3 * y2 * y7 - a9 * y2",
        "a3 * y2 * y7 + a9 * y2 - a10 * y3",
        "a11 * a12 * y1 - a13 * y4",
        "a14 * (x * a15 * y4(t - 0.6) * y5(t - 0.6) - y4 * y5) - a16 * y4 * y5 * y7 + a17 * (a18 - y5)",
        "a19 * (x * a20 * y4(t - 0.6) * y6(t - 0.6) - y4 * y6) - a21 * y4 * y6 * y8 + a22 * (a23 - y6)",
        "a24 * (x * a25 * y4(t - 2) * y5(t - 2) * y7(t - 2) - y4 * y5 * y7) - a26 * y2 * y7 + a27 * (a28 - y7)",
        "a29 * (x * a30 * y4(t - 2) * y6(t - 2) * y8(t - 2) - y4 * y6 * y8) + a31 * (a32 - y8)",
        "a33 * x * a34 * y4(t - 3) * y6(t - 3) * y8(t - 3) + a35 * (a36 - y9)",
        "a37 * y9 - a38 * y1 * y10 - a39 * y10",
    ],
    h="a7 - y2 - y3",
    x="1 - y3 / a7",
    **{f"a{i}": value for i, value in enumerate(_A, 1)},
)
WALTMAN = equations(
    [5e-6, 1e-15, 0, 0, 0, 0],
    [
        "-k * y1 * y2 - 1e5 * y1 * y4",
        "-k * y1 * y2 + 9e4 * y1(y5) * y2(y5) * (t >= 35)",
        "k * y1 * y2",
        "-1e5 * y1 * y4 - 0.002 * y4 + 1e6 * y1(y6) * y2(y6) * (t >= 197)",
        "(t >= 35) * (y1 * y2 + y3) / (y1(y5) * y2(y5) + y3(y5))",
        "(t >= 197) * (y2 + y3) / (y2(y6) + y3(y6))",
    ],
    k=5e4,
)

# fmt: off
PROBLEMS = {
    "Robertson": (ROBERTSON, 1e11, [2.083340149701255e-08, 8.333360770334713e-14, 0.999999979166505], "k"),
    "HIRES": (
        HIRES, 321.8122,
        [0.0007371312573325668, 0.0001442485726316185, 5.888729740967575e-05, 0.001175651343283149,
         0.002386356198831331, 0.006238968252742796, 0.002849998395185769, 0.002850001604814231], "k",
    ),
    "van der Pol": (
        equations([2, 0], ["y2", "k * (1 - y1^2) * y2 - y1"], k=1000), 2000,
        [1.706167732170483, -0.0008928097010247975], "k",
    ),
    "POLLU": (
        POLLU, 60,
        [0.05646255480022769, 0.1342484130422339, 4.139734331099427e-09, 0.005523140207484359, 2.018977262302196e-07,
         1.464541863493966e-07, 0.07784249118997964, 0.3245075353396018, 0.007494013383880406, 1.622293157301561e-08,
         1.135863833257075e-08, 0.002230505975721359, 0.000208716288279863, 1.396921016840158e-05,
         0.008964884856898295, 4.352846369330103e-18, 0.006899219696263405, 0.0001007803037365946,
         1.772146513969984e-06, 5.682943292316392e-05], "k",
    ),
    "Oregonator": (OREGONATOR, 100.5, [2.7498530e-10, 3.5590490e-7], "k"),
    "sdisc": (SDISC, 100.5, [1.570796327], "k"),
    "hepatitis B": (
        HEPATITIS, 130,
        [None, None, 8.39560022e-15, 4.855304e-27, 9.999966811e-19, 1.000022584e-19, 2.80893978e-11, 2.24129637e-12,
         1.41701022e-17, 5.94452134e-8], "a1",
    ),
    "Waltman": (WALTMAN, 300, [6.1554e-16, 3.377107e-7, 4.221386e-7, 2.142544e-6], "k"),
}
# fmt: on
