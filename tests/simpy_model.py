"""The system as a plain SimPy model. It imports nothing from twoechelon, and only reads a system's fields.

The tests hold the simulator against it, and the benchmarks time it.
"""

import math
import random

import simpy


class Shelf:
    def __init__(self, env, units):
        self.env, self.units, self.area, self.since = env, units, 0.0, 0.0

    def change(self, units):
        self.area += self.units * (self.env.now - self.since)
        self.since = self.env.now
        self.units += units


class Depot:
    def __init__(self, env, data, reorder_point):
        self.env, self.data, self.reorder_point = env, data, reorder_point
        self.position = max(reorder_point + data.batch_size, 0)
        self.shelf, self.line, self.orders = Shelf(env, self.position), [], 0

    def order(self, shop):
        self.line.append((shop, self.env.now))
        self.position -= shop.data.batch_size
        while self.position <= self.reorder_point:
            self.position += self.data.batch_size
            self.orders += 1
            self.env.process(self.supply())
        self.ship()

    def supply(self):
        yield self.env.timeout(self.data.lead_time)
        self.shelf.change(self.data.batch_size)
        self.ship()

    def ship(self):
        while self.line and self.line[0][0].data.batch_size <= self.shelf.units:
            shop, placed = self.line.pop(0)
            self.shelf.change(-shop.data.batch_size)
            shop.waited += self.env.now - placed
            self.env.process(shop.delivery())


class Shop:
    def __init__(self, env, data, reorder_point, depot, rng):
        self.env, self.data, self.reorder_point, self.depot, self.rng = env, data, reorder_point, depot, rng
        self.position = reorder_point + rng.randint(1, data.batch_size)
        self.shelf = Shelf(env, self.position)
        self.wanted = self.lost = self.orders = self.waited = 0
        env.process(self.customers())

    def customers(self):
        spread = self.data.variance_to_mean
        rate = self.data.demand_rate * (math.log(spread) / (spread - 1) if spread > 1 else 1)
        while True:
            yield self.env.timeout(self.rng.expovariate(rate))
            wanted = 1 if spread == 1 else self.purchase(spread)
            sold = min(wanted, self.shelf.units)
            self.wanted += wanted
            self.lost += wanted - sold
            self.shelf.change(-sold)
            self.position -= sold
            while self.position <= self.reorder_point:
                self.position += self.data.batch_size
                self.orders += 1
                self.depot.order(self)

    def purchase(self, spread):
        """A logarithmic variable is a geometric one whose parameter is itself random (Kemp, 1981)."""
        more = 1 - spread ** -(1 - self.rng.random())
        return 1 + int(math.log(1 - self.rng.random()) / math.log(more))

    def delivery(self):
        yield self.env.timeout(self.data.lead_time)
        self.shelf.change(self.data.batch_size)


def run(system, points, *, horizon, warm_up, seed):
    """One run's means after the warm-up, under the names that `simulate` uses."""
    env, rng = simpy.Environment(), random.Random(seed)
    depot = Depot(env, system.warehouse, points.warehouse)
    levels = points.per_retailer(len(system.retailers))
    shops = [Shop(env, data, level, depot, rng) for data, level in zip(system.retailers, levels, strict=True)]
    env.run(warm_up)
    for place in [depot, *shops]:
        place.shelf.change(0)
        place.shelf.area = place.wanted = place.lost = place.orders = place.waited = 0
    env.run(horizon)
    cost = 0.0
    for place in [depot, *shops]:
        place.shelf.change(0)
        cost += place.data.holding_cost * place.shelf.area + place.data.order_cost * place.orders
    cost += sum(shop.data.lost_sale_cost * shop.lost for shop in shops)
    length = horizon - warm_up
    return {
        "total_cost": cost / length,
        "warehouse_stock": depot.shelf.area / length,
        "retailer_stocks": [shop.shelf.area / length for shop in shops],
        "fill_rates": [1 - shop.lost / shop.wanted for shop in shops],
        "order_rate": sum(shop.orders for shop in shops) / length,
        "mean_wait": sum(shop.waited for shop in shops) / sum(shop.orders for shop in shops),
    }
