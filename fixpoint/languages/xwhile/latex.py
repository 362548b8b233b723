"""Extended While's rules as a textbook writes them. A state is (input, output, store, heap)."""

from fixpoint.languages.while_.latex import LATEX as WHILE

LATEX = {
    "filters": {
        **{name: template for name, template in WHILE["filters"].items() if name != "id"},
        **dict.fromkeys(("locVal", "isLoc")),
        "in": "#1 = #2 :: #3",
        "out": r"#1 \cdot #2",
        "alloc": r"#4 \notin \mathrm{dom}(#1) \quad #3 = #1[#4 \mapsto #2]",
        "get": "#2(#1)",
        "set": r"#2[#1 \mapsto #3]",
        "mkSt": "(#1, #2, #3, #4)",
        "splitSt": "#1 = (#2, #3, #4, #5)",
        "mkValSt": "(#1, #2)",
        "getValSt": "#1 = (#2, #3)",
        "mkOK": r"\mathsf{ok}\;#1",
        "mkExc": r"\mathsf{exc}\;#1",
        "isOK": r"#1 = \mathsf{ok}\;#2",
        "isExc": r"#1 = \mathsf{exc}\;#2",
    },
    "variables": WHILE["variables"]
    | {"loc": r"\ell", "in": "I", "out": "O", "store": "m", "heap": "h", "excState": "r"},
}
