"""The language's own words, with what an editor says about them."""

STATEMENTS = {
    "set": "Declares a set: `set plant;`, `set k = 1..n;`, `set hvdc = {l in line where l.kind == dc};`.",
    "param": "Declares data, an attribute or a function: `param line.age : 1 default 0;`.",
    "var": "Declares a variable with its bounds: `var level[period] : MWh >= 0, <= 100;`.",
    "expr": "Names an expression, which `+=` can add to from anywhere.",
    "constraint": "Declares rows: `constraint cap[t in period]: x[t] <= 5;`.",
    "require": "A condition on the solution and its duals that an integer answer must meet.",
    "maximize": "Declares the objective.",
    "minimize": "Declares the objective.",
    "report": "Shows a value in the results: `report level;` or `report total : EUR = ...;`.",
    "check": 'Stops the run where the data breaks a condition: `check[l in line]: l.age >= 0, "text {l}";`.',
    "warn": "A `check` that only warns.",
    "override": "Replaces a declaration of the same name.",
    "drop": "Removes a declaration or a used template.",
    "read": 'Reads a file into a set or a parameter: `read "load.csv" into zone.demand;`.',
    "table": "Data in the model's own text, with `|` between the cells.",
    "use": "Brings in a template: `use ntc;`.",
    "import": 'Brings in another file: `import "mine.mkt";`.',
    "template": "Declares statements that a model can `use`.",
    "scenario": "Declares a variant of the model, solved with `--scenario`.",
    "unit": "Declares a unit: `unit barrel;` or `unit ktoe = 11630 MWh;`.",
    "currency": "Names the model's currency: `currency NOK;`.",
}
CLAUSES = ("default", "optional", "binary", "integer", "lazy", "into", "with", "as", "extends")
CONDITIONS = ("where", "if", "then", "else")
OPERATOR_WORDS = ("and", "or", "not", "in")
CONSTANTS = ("inf", "true", "false")
AGGREGATES = ("sum", "mean", "median", "min", "max", "count", "any", "all")
