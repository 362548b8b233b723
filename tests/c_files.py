"""Random C files with functions, every integer type, switches and gotos. Each run of one ends."""

NARROW = ["_Bool", "char", "signed char", "unsigned char", "short", "unsigned short", "int"]
NARROW += ["int", "unsigned", "unsigned"]
WIDE = ["long", "unsigned long", "long long", "unsigned long long"]
SMALL = ["0", "1", "1", "2", "3", "5", "7", "10", "2u", "'a'", "017", "sizeof(short)"]
LARGE = ["127", "128", "255", "32767", "65535", "0x7fffffff", "0x80000000", "4294967295u"]
LARGE += ["'\\377'"]
LONG = ["1L", "3UL", "2LL", "5ull", "2147483648", "0xffffffffL", "0x8000000000000000", "4294967297"]
OPERATORS = [*"+++---**&|^", "<", "<=", ">", "==", "!=", "&&", "||"]


class Constants:
    """Expressions without variables."""

    def __init__(self, rng):
        self.rng, self.pick = rng, rng.choice

    def chance(self, share):
        return self.rng.random() < share

    def leaf(self, wide):
        if self.chance(0.75):
            return self.pick(SMALL)
        return self.pick(LARGE + LONG * wide)

    def value(self, depth=2, wide=True):
        """Unless it may be `wide`, its type is no signed one of 64 bits."""
        if not depth or self.chance(0.2):
            return self.leaf(wide)
        a, b = self.value(depth - 1, wide), self.value(depth - 1, wide)
        roll = self.rng.random()
        if roll < 0.5:
            return f"({a} {self.pick(OPERATORS)} {b})"
        if roll < 0.6:
            return f"({a} {self.pick('/%')} {self.pick([f'({b} | 1)', '3', '-2', '7u'])})"
        if roll < 0.7:
            count = self.pick(["1", "3", "31", f"({b} & 7)"])
            return f"({self.pick(['', '(unsigned) '])}{a} {self.pick(['<<', '>>'])} {count})"
        if roll < 0.8:
            return f"({self.pick('-~!+')} {a})"
        if roll < 0.87:
            return f"({self.value(depth - 1)} ? {a} : {b})"
        type_ = self.pick(NARROW + WIDE * wide)
        return f"(({type_}) {self.fitting(type_, depth - 1)})"

    def fitting(self, type_, depth=2):
        """From `long` to `int` is left out: that conversion is taken to change nothing."""
        return self.value(depth, wide=type_ != "int")


class Generator(Constants):
    """`prefix` starts each name outside functions, so that many programs fit in one file.

    Expressions change variables only through calls, or in ways that C puts in order.
    """

    def __init__(self, rng, prefix):
        super().__init__(rng)
        self.prefix, self.names = prefix, 0
        self.variables, self.functions, self.constants = {}, {}, []
        self.labels, self.result, self.calls = [], "int", 0

    def name(self, letter):
        self.names += 1
        return f"{self.prefix}{letter}{self.names}"

    def leaf(self, wide):
        functions = [f for f, (result, _) in self.functions.items() if wide or result not in WIDE]
        if functions and self.calls and self.chance(0.25):
            self.calls -= 1
            return self.call(self.pick(functions))
        names = [name for name, type_ in self.variables.items() if wide or type_ not in WIDE]
        if names and self.chance(0.65):
            return self.pick(names + self.constants[:1])
        return super().leaf(wide)

    def call(self, function):
        given = [self.fitting(type_, 1) for type_ in self.functions[function][1]]
        return f"{function}({', '.join([self.pick('012'), *given])})"

    def full(self, type_="long"):
        self.calls = 2
        return self.fitting(type_)

    def effect(self):
        name = self.pick([*self.variables])
        type_ = self.variables.pop(name)
        operator = self.pick(["", "", "", *"+-*&|^"])
        other = self.pick([*self.variables])
        others = {**self.variables}
        # `other` is written too, so the rest of that expression may not use it.
        del self.variables[other]
        inner = self.pick([f"{name}++", f"--{name}", f"({name} += 3)"]) + f" + {self.full('int')}"
        self.variables = others | {name: type_}
        return self.pick(
            [
                *[f"{name} {operator}= {self.full(type_)}"] * 4,
                f"{name} {self.pick(['>>', '/', '%'])}= {self.pick(['1', '3', '7u'])}",
                self.pick([f"{name}++", f"{name}--", f"++{name}"]),
                f"{other} = (unsigned) ({inner})",
                f"{self.full()} {self.pick(['&&', '||'])} ({name} = {self.full(type_)})",
                f"{self.full()} ? (void) {name}++ : (void) ({other} = {self.full('int')})",
                f"{name}--, {other} = (unsigned) {name}",
            ]
        )

    def declaration(self, storage=""):
        name, type_ = self.name("v"), self.pick(NARROW + WIDE)
        if self.variables and not storage and self.chance(0.3):
            name = self.pick([*self.variables])
        self.variables.pop(name, None)
        value = Constants(self.rng).fitting(type_, 0) if storage else self.full(type_)
        self.variables[name] = type_
        if self.chance(0.2):
            alias = self.name("t")
            return f"typedef {type_} {alias}; {storage}{alias} {name} = {value};"
        return f"{storage}{type_} {name} = {value};"

    def block(self, depth, jumps):
        """A label is only where no jump can pass over an initialiser."""
        outer, labels, lines = {**self.variables}, self.labels, []
        if self.chance(0.3):
            lines.append(self.declaration(self.pick(["", "", "static "])))
            self.labels = []
        lines += [self.statement(depth, jumps) for _ in range(self.rng.randint(1, 3))]
        self.variables, self.labels = outer, labels
        return "{\n" + "\n".join(lines) + "\n}"

    def statement(self, depth, jumps=()):
        roll = self.rng.random()
        if self.labels and self.chance(0.25):
            return f"{self.labels.pop()}: {self.statement(depth, jumps)}"
        if depth and roll < 0.16:
            body = self.block(depth - 1, ("break;", "continue;"))
            test = self.pick(["fuel-- > 0", f"fuel-- > 0 && {self.full()}"])
            loops = f"while ({test}) {body}", f"do {body} while ({test});"
            return self.pick([*loops, f"for (; {test}; {self.effect()}) {body}"])
        if depth and roll < 0.3:
            test, then = self.full(), self.block(depth - 1, jumps)
            return f"if ({test}) {then}" + self.pick(["", " else ;"]).replace(";", self.plain())
        if depth and roll < 0.4:
            cases = self.rng.sample(["case 0", "case 1", "case 2u", "case -1", "default"], 3)
            inner = ("break;", *jumps)
            arms = [f"{case}: {self.statement(depth - 1, inner)}" for case in cases]
            arms = [arm + self.pick(["", " break;"]) for arm in arms]
            # This puts a case inside a loop.
            arms[1] = self.pick([arms[1], arms[1], f"while (fuel-- > 0) {{ {arms[1]} }}"])
            return f"switch ({self.full()} % 3) {{\n" + "\n".join(arms) + "\n}"
        if roll < 0.52:
            return f"if ({self.full()}) {self.pick([*jumps, f'return {self.full(self.result)};'])}"
        if roll < 0.64 and self.targets:
            return f"if (fuel-- > 0 && {self.full()}) goto {self.pick(self.targets)};"
        if roll < 0.68:
            return f"{self.pick(['assert', 'assume'])}({self.full()} || {self.full()});"
        return self.plain()

    def plain(self):
        return f"{self.effect()};"

    def body(self, start, count):
        self.targets = [self.name("l") for _ in range(self.pick([0, 0, 1, 3]))]
        self.labels = [*self.targets]
        lines = [f"int fuel = {self.pick('357')};", *start]
        lines += [self.statement(2) for _ in range(count)]
        return "\n".join([*lines, *(f"{label}: ;" for label in self.labels)])

    def function(self):
        """Its first parameter is how deep it may still recurse."""
        name, self.result = self.name("f"), self.pick(NARROW + WIDE)
        taken, outer = {self.name("p"): self.pick(NARROW + WIDE) for _ in "ab"}, self.variables
        self.variables = outer | taken
        body, last = self.body([], 2), self.full(self.result)
        self.functions[name] = self.result, [*taken.values()]
        again = f"{name}(depth - 1, {', '.join(reversed([f'(unsigned) {p}' for p in taken]))})"
        last = self.pick([last, f"depth ? (unsigned) {again} + (unsigned) {last} : 1u"])
        self.variables = outer
        listed = "".join(f", {type_} {parameter}" for parameter, type_ in taken.items())
        return f"{self.result} {name}(int depth{listed}) {{\n{body}\nreturn {last};\n}}"

    def file(self):
        self.constants = [self.name("E"), self.name("E")]
        lines = [f"enum {{ {self.constants[1]} = {self.pick('04')}, {self.constants[0]} }};"]
        lines += [self.declaration("static ") for _ in range(2)]
        lines += [self.function() for _ in range(self.pick([0, 1, 2]))]
        self.result, start = "int", []
        for type_, word in self.rng.sample(
            [("int", "int"), ("unsigned", "uint"), ("char", "char")], 2
        ):
            self.variables[name := self.name("v")] = type_
            start.append(f"{type_} {name} = __VERIFIER_nondet_{word}();")
        body = self.body(start, 4)
        digest = " + ".join(f"{2 * at + 1}ull * {name}" for at, name in enumerate(self.variables))
        return "\n".join([*lines, f"int main(void) {{\n{body}\nreturn ({digest}) % 1000003;\n}}"])
