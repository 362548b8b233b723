"""While's rules as a textbook writes them."""

from typing import Any

LATEX: dict[str, dict[str, Any]] = {
    "filters": {
        **dict.fromkeys(("litInt", "intVal", "isInt", "boolVal", "isBool", "id")),
        "isTrue": r"#1 = \mathsf{true}",
        "isFalse": r"#1 = \mathsf{false}",
        "add": "#1 + #2",
        "eq": "(#1 = #2)",
        "neg": r"\neg #1",
        "read": "#2(#1)",
        "write": r"#2[#1 \mapsto #3]",
    },
    "variables": {
        **{"expr": "e", "stat": "s", "ident": "x"},
        **{"lit": "n", "int": "n", "bool": "b", "val": "v"},
    },
}
