"""Random order books, as .mkt text and as a separate program that is searched by brute force."""

import itertools
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

ZONES, HOURS = "ABC", 3
LINES = ((0, 1), (1, 2), (0, 2))
# Three equal lines, with C as the slack.
PTDF = np.array([[1, -1, 0], [1, 2, 0], [2, 1, 0]]) / 3
LOSS = 0.04


@dataclass
class Block:
    zone: int
    sign: int
    price: float
    quantity: np.ndarray
    least: float = 1.0
    parent: int | None = None
    group: int | None = None
    flexible: bool = False


class Book:
    """`network` is `ntc`, `losses` or `fbmc`. A sign is 1 for selling."""

    def __init__(self, seed, count, network="ntc", sloped=False):
        random = np.random.default_rng(seed)
        self.network = network
        self.capacity = random.integers(10, 60, 3)
        self.bids = []
        for zone, hour, sign, _ in itertools.product(range(3), range(HOURS), (1, -1), range(2)):
            price = int(random.integers(25, 100))
            rise = sign * int(random.integers(0, 20)) * sloped
            self.bids.append((zone, hour, sign, int(random.integers(2, 9)) * 10, price, price + rise))
        self.blocks = [self._block(random, at) for at in range(count)]

    @staticmethod
    def _block(random, at):
        quantity = random.integers(2, 12, HOURS) * 10 * (random.random(HOURS) < 0.7)
        quantity[random.integers(HOURS)] = random.integers(2, 12) * 10
        sign = int(random.choice([1, 1, -1]))
        block = Block(int(random.integers(3)), sign, round(60 - sign * random.uniform(-5, 25), 2), quantity)
        kind = random.random()
        block.flexible = kind < 0.1
        block.least = 0.5 if kind > 0.8 else 1.0
        block.parent = int(random.integers(at)) if at and random.random() < 0.25 else None
        block.group = int(random.integers(2)) if random.random() < 0.3 else None
        return block

    def text(self):
        side = {1: "sell", -1: "buy"}
        lines = [f"use block_orders(parent_may_lose = true); period 1..{HOURS}; zone A, B, C;"]
        lines.append("use fbmc;" if self.network == "fbmc" else "use ntc;")
        for at, (start, end) in enumerate(LINES):
            if self.network == "fbmc":
                for name, sign in (("f", 1), ("b", -1)):
                    row = ", ".join(f"{zone}: {sign * x}" for zone, x in zip(ZONES, PTDF[at], strict=True))
                    lines.append(f"cnec {name}{at} {{ ram = {self.capacity[at]}, ptdf = {{{row}}} }};")
            else:
                ends = f"from = {ZONES[start]}, to = {ZONES[end]}"
                lines.append(f"line l{at} {{ {ends}, capacity = {self.capacity[at]} }};")
        if self.network == "losses":
            lines.append(f"use proportional_losses; line.loss_factor = {LOSS};")
        lines.append("table bid {\n zone | period | side | quantity | price | price_end")
        for zone, hour, sign, quantity, price, end in self.bids:
            lines.append(f"{ZONES[zone]} | {hour + 1} | {side[sign]} | {quantity} | {price} | {end}")
        lines.append("}")
        for at, block in enumerate(self.blocks):
            facts = [f"zone = {ZONES[block.zone]}", f"side = {side[block.sign]}", f"price = {block.price}"]
            facts += [f"quantity = {block.quantity.tolist()}", f"minimum_ratio = {block.least}"]
            facts += [f"parent = b{block.parent}"] * (block.parent is not None)
            facts += [f"group = g{block.group}"] * (block.group is not None)
            facts += ["flexible = true"] * block.flexible
            lines.append(f"block b{at} {{ {', '.join(facts)} }};")
        return "\n".join(lines)

    def family(self, at):
        children = [other for other, block in enumerate(self.blocks) if block.parent == at]
        return [at, *(member for child in children for member in self.family(child))]


class Auction:
    """Least cost over columns with bounds. The first rows are the zones' balances, and their duals the prices."""

    def __init__(self, book):
        self.book, self.columns = book, []
        self.rows = {(zone, hour): (0, 0) for zone in range(3) for hour in range(HOURS)}
        for zone, hour, sign, quantity, price, end in book.bids:
            self.add({(zone, hour): sign}, sign * price, 0, quantity, sign * (end - price) / quantity)
        for hour in range(HOURS):
            (self.flow_based if book.network == "fbmc" else self.one_way_links)(hour)
        self.placings = [self.block(at, block) for at, block in enumerate(book.blocks)]
        entries, *facts = zip(*self.columns, strict=True)
        self.cost, self.lower, self.upper, self.curvature = (np.array(fact, float) for fact in facts)
        self.matrix = np.array([[column.get(row, 0.0) for column in entries] for row in self.rows])
        self.row_lower, self.row_upper = np.array(list(self.rows.values()), float).T

    def add(self, entries, cost, lower, upper, curvature=0.0):
        self.columns.append((entries, cost, lower, upper, curvature))
        return len(self.columns) - 1

    def one_way_links(self, hour):
        kept = 1 - LOSS * (self.book.network == "losses")
        for ends, capacity in zip(LINES, self.book.capacity, strict=True):
            for start, end in (ends, ends[::-1]):
                self.add({(start, hour): -1, (end, hour): kept}, 0, 0, capacity)

    def flow_based(self, hour):
        self.rows |= {("line", at, hour): (-most, most) for at, most in enumerate(self.book.capacity)}
        for zone in (0, 1):
            loads = {("line", at, hour): PTDF[at, zone] for at in range(3)}
            self.add({(zone, hour): -1, (2, hour): 1} | loads, 0, -1000, 1000)

    def block(self, at, block):
        """A column for each way to place the block, holding its ratio."""
        ties = {("link", other): -1 for other, child in enumerate(self.book.blocks) if child.parent == at}
        if block.parent is not None:
            self.rows["link", at], ties["link", at] = (-np.inf, 0), 1
        if block.group is not None:
            self.rows["group", block.group], ties["group", block.group] = (-np.inf, 1), 1
        profiles = np.diag(block.quantity)[block.quantity > 0] if block.flexible else [block.quantity]
        return [
            self.add(
                {(block.zone, hour): block.sign * profile[hour] for hour in range(HOURS)} | ties,
                block.sign * block.price * profile.sum(),
                0,
                0,
            )
            for profile in profiles
        ]

    def outcomes(self):
        """Every selection that clears, by falling welfare: its welfare, bounds and values."""
        highs, count, found = highspy.Highs(), len(self.cost), []
        highs.silent()
        highs.setOptionValue("qp_regularization_value", 0.0)
        matrix = sparse.csr_array(self.matrix)
        highs.addCols(count, self.cost, self.lower, self.upper, 0, [], [], [])
        highs.addRows(
            len(self.rows),
            self.row_lower,
            self.row_upper,
            matrix.nnz,
            matrix.indptr,
            matrix.indices,
            matrix.data,
        )
        if self.curvature.any():
            highs.passHessian(count, count, 1, np.arange(count + 1), np.arange(count), self.curvature)
        for selection in itertools.product(*([None, *columns] for columns in self.placings)):
            lower, upper = self.lower.copy(), self.upper.copy()
            for block, column in zip(self.book.blocks, selection, strict=True):
                if column is not None:
                    lower[column], upper[column] = block.least, 1
            highs.changeColsBounds(count, np.arange(count), lower, upper)
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kInfeasible:
                assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
                found.append(
                    (-highs.getObjectiveValue(), lower, upper, np.array(highs.getSolution().col_value))
                )
        return sorted(found, key=lambda outcome: -outcome[0])

    def has_prices(self, lower, upper, values):
        """Whether some duals meet complementary slackness and leave no accepted block's family with a loss."""
        gradient, level = self.cost + self.curvature * values, self.matrix @ values
        above, below = values > lower + 1e-6, values < upper - 1e-6
        rows = [-self.matrix.T[above], self.matrix.T[below]]
        limits = [-gradient[above], gradient[below]]
        is_price = np.arange(len(self.rows)) < 3 * HOURS
        for at, columns in enumerate(self.placings):
            if values[columns].sum() > 1e-6:
                family = [column for member in self.book.family(at) for column in self.placings[member]]
                rows.append([-(self.matrix[:, family] @ values[family]) * is_price])
                limits.append([-self.cost[family] @ values[family]])
        bounds = [
            (None if high - at < 1e-6 else 0, None if at - low < 1e-6 else 0)
            for at, low, high in zip(level, self.row_lower, self.row_upper, strict=True)
        ]
        return linprog(0 * level, np.vstack(rows), np.concatenate(limits) + 1e-6, bounds=bounds).status == 0

    def welfare(self):
        """The best welfare under the rule, and without it."""
        outcomes = self.outcomes()
        return next(welfare for welfare, *point in outcomes if self.has_prices(*point)), outcomes[0][0]
