"""Seeded texts that use every rule of the grammar, with random layout and comments. They parse, and mean nothing."""

import random

NAMES = ["x", "flow", "Tromsø", "東京", "a_rather_long_name_for_a_quantity", "net_position", "l", "t"]
UNITS = ["MW", "EUR/MWh", "%", "MW^2"]


class Writer:
    """Each method returns tokens. No comment may follow one that ends in `~`: the lexer looks past it."""

    def __init__(self, seed):
        self.random = random.Random(seed)

    def one(self, *choices):
        choice = self.random.choice(choices)
        return choice() if callable(choice) else choice.split()

    def maybe(self, make):
        return self.one("", make)

    def many(self, make, most=4, trailing=False):
        tokens = make()
        for _ in range(self.random.randrange(most)):
            tokens += [",", *make()]
        return tokens + (self.maybe(",") if trailing else [])

    def name(self):
        return self.one(*NAMES)

    def fill(self, form, depth=2):
        """In a form, capitals stand for a random part."""

        def below(inner):
            return lambda: self.fill(inner, depth - 1)

        parts = {
            "N": self.name,
            "U": lambda: self.one(*UNITS),
            "P": lambda: self.name() + self.maybe(below(". N")),
            "A": lambda: self.operand(depth),
            "E": lambda: self.expression(depth),
            "I": lambda: self.many(below("N in N"), 3) + self.maybe(below("where E")),
            "X": lambda: self.maybe(below("[ I ]")),
            "T": lambda: self.maybe(below(": U")),
            "L": lambda: self.many(below("E"), 5, trailing=True),
            "M": lambda: self.many(below("N : E"), 9, trailing=True),
            "S": lambda: self.many(below("N = E"), 6, trailing=True),
            "B": lambda: self.statements(depth - 1, 3),
            "R": self.rows,
        }
        return [token for word in form.split() for token in (parts[word]() if word in parts else [word])]

    def operand(self, depth):
        forms = ["N", "1", "2.5e3", "3 U", '"a#b"', "N . N", "N [ N , N ]", "( 1 / 3 )"]
        deeper = [
            "( E )",
            "N ( L )",
            "[ L ]",
            "{ M }",
            "{ I }",
            "{ }",
            "N ( A , N in N : A , A )",
            "max~ (~ x~ ,~ )",
        ]
        return self.fill(self.random.choice(forms + deeper * (depth > 0)), depth - 1)

    def expression(self, depth):
        forms = [
            "A",
            "A + A - A",
            "A * A / A",
            "- A ^ - A",
            "A ≤ A < A",
            "A and not A or A",
            "A not~ in A .. A",
        ]
        deeper = ["sum~ ( I ) A * A + A", "any~ ( I ) A > A", "count~ ( I )", "if E then E else E"]
        return self.fill(self.random.choice(forms + deeper * (depth > 0)), depth - 1)

    def rows(self):
        cells = ["a", "12.5", "", '"x | # y"', "Tromsø", "東京", "two words", "“q|”"]
        lines = [
            self.random.choice(["|", " | ", "\t|  "]).join(
                self.random.choices(cells, k=self.random.randrange(4))
            )
            + self.random.choice(["", "", "   ", f" # row {self.random.random()} | }}"])
            for _ in range(self.random.randrange(5))
        ]
        return ["{" + "\n".join(lines) + "\n}"]

    def statements(self, depth, most):
        forms = [
            "set N T = E ;", "param P X T default E ;", "param P ( N : U , N ) = E ;", "param P optional ;",
            "var N X T >= A , <= A , integer ;", "var N binary <= A ;", "override expr N X T = E ;",
            "constraint N X lazy : E ;", "require N X : E ;", "then~ minimize N T = E ;", "report P , P ;",
            "report N X T = E ;", 'check X : E , "it_is_{x}" ;', "warn N : E ;", "unit~ N~ = 2 U ;", "drop P , P ;",
            'zone N , "b" , 1 .. 24 ;', "line N { S } ;", "P X = E ; ;", "P X += E ;", 'import "f.mkt" ;',
            'read "f.csv" into P { S } with { S } ;', "table P R", "table P R with { S }", "use N ( S ) as N ;",
        ]  # fmt: skip
        blocks = [
            "template N ( N T = E , N : set~ N ) extends N ( S ) , N { B }",
            "scenario N extends N { B }",
        ]
        chosen = self.random.choices(forms + blocks * 3 * (depth > 1), k=self.random.randrange(most + 1))
        return [token for form in chosen for token in self.fill(form, depth)]

    def lay_out(self, tokens, comments):
        """Tokens with random gaps, of which the share `comments` hold comments."""
        text = ""
        for at, token in enumerate(tokens):
            gaps = [" ", "  ", "\n", "\t"]
            if not token.endswith("~") and self.random.random() < comments:
                gaps = [f" # {at}\n", f"\n## {at}\n", f"\n\n\n#{at} \n\n\n", f"# {at}\n # {at}b\n", "\n\n"]
            text += token.removesuffix("~") + self.random.choice(gaps)
        return text
