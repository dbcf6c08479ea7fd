"""The system as a plain SimPy model. It imports nothing from twoechelon, and only reads a system's fields.

The tests hold the simulator against it, and the benchmarks time it. So it is kept lean: its random numbers come
in blocks, and a delivery is a timeout with a callback, not a process.
"""

import heapq
import itertools
import math
from collections import deque

import numpy as np
import simpy

BLOCK = 1024


class Place:
    """A location's net stock, with the time integrals of its two sides, and the route that leads to it."""

    def __init__(self, env, data, reorder_point, position, rng):
        self.env, self.data, self.reorder_point, self.rng = env, data, reorder_point, rng
        self.units = self.position = position
        self.since, self.sent, self.arrives = 0.0, -1.0, 0.0
        self.reset()

    def reset(self):
        self.held = self.owed = self.orders = self.wanted = self.unserved = self.waited = self.travelled = 0

    def change(self, units):
        now = self.env.now
        if self.units > 0:
            self.held += self.units * (now - self.since)
        else:
            self.owed -= self.units * (now - self.since)
        self.since = now
        self.units += units

    def send(self):
        now, mean, deviation = self.env.now, self.data.lead_time, self.data.lead_time_deviation
        if now > self.sent + 1e-9:
            travel = self.rng.gamma((mean / deviation) ** 2, deviation**2 / mean) if deviation else mean
            self.sent, self.arrives = now, max(self.arrives, now + travel)
        self.travelled += self.arrives - now
        self.env.timeout(max(self.arrives - now, 0)).callbacks.append(self.receive)

    def receive(self, _):
        self.change(self.data.batch_size)

    def review(self):
        while self.position <= self.reorder_point:
            self.position += self.data.batch_size
            self.orders += 1
            self.order()


class Depot(Place):
    def __init__(self, env, data, reorder_point, rng):
        super().__init__(env, data, reorder_point, max(reorder_point + data.batch_size, 0), rng)
        self.line, self.order = deque(), self.send

    def take(self, shop):
        self.line.append((shop, self.env.now))
        self.position -= shop.data.batch_size
        if not self.data.review_period:
            self.review()
        self.ship()

    def receive(self, _):
        self.change(self.data.batch_size)
        self.ship()

    def ship(self):
        while self.line and self.line[0][0].data.batch_size <= self.units:
            shop, placed = self.line.popleft()
            self.change(-shop.data.batch_size)
            shop.waited += self.env.now - placed
            shop.send()


class Shop(Place):
    def __init__(self, env, data, reorder_point, depot, rng):
        super().__init__(
            env, data, reorder_point, reorder_point + int(rng.integers(data.batch_size)) + 1, rng
        )
        self.depot = depot
        env.process(self.customers())

    def order(self):
        self.depot.take(self)

    def customers(self):
        spread, wait, watches = (
            self.data.variance_to_mean,
            self.data.backorder_cost,
            not self.data.review_period,
        )
        rate = self.data.demand_rate * (math.log(spread) / (spread - 1) if spread > 1 else 1)
        while True:
            purchases = self.rng.logseries(1 - 1 / spread, BLOCK).tolist() if spread > 1 else [1] * BLOCK
            for gap, wanted in zip(self.rng.exponential(1 / rate, BLOCK).tolist(), purchases, strict=True):
                yield self.env.timeout(gap)
                sold = wanted
                if wanted > self.units:
                    self.unserved += wanted - max(self.units, 0)
                    sold = wanted if wait else self.units
                self.wanted += wanted
                self.change(-sold)
                self.position -= sold
                if self.position <= self.reorder_point and watches:
                    self.review()


def instants(place):
    for count in itertools.count():
        for time in place.data.review_times:
            yield round(count * place.data.review_period + time, 9), id(place)


def reviews(env, depot, shops, rng):
    """At each instant the stores review, in a random order, and then the warehouse."""
    merged = heapq.merge(*(instants(place) for place in [depot, *shops] if place.data.review_period))
    for time, pairs in itertools.groupby(merged, key=lambda pair: pair[0]):
        yield env.timeout(max(time - env.now, 0))
        reviewing = {identity for _, identity in pairs}
        for place in [*(shops[i] for i in rng.permutation(len(shops))), depot]:
            if id(place) in reviewing:
                place.review()


def run(system, points, *, horizon, warm_up, seed):
    """One run's means after the warm-up, under the names that `simulate` uses."""
    env, rng = simpy.Environment(), np.random.default_rng(seed)
    depot = Depot(env, system.warehouse, points.warehouse, rng)
    levels = points.per_retailer(len(system.retailers))
    shops = [Shop(env, data, level, depot, rng) for data, level in zip(system.retailers, levels, strict=True)]
    env.process(reviews(env, depot, shops, rng))
    env.run(warm_up)
    for place in [depot, *shops]:
        place.change(0)
        place.reset()
    env.run(horizon)
    cost = 0.0
    for place in [depot, *shops]:
        place.change(0)
        cost += place.data.holding_cost * place.held + place.data.order_cost * place.orders
    cost += sum(s.data.lost_sale_cost * s.unserved + s.data.backorder_cost * s.owed for s in shops)
    length = horizon - warm_up
    return {
        "total_cost": cost / length,
        "warehouse_stock": depot.held / length,
        "retailer_stocks": [shop.held / length for shop in shops],
        "retailer_backorders": [shop.owed / length for shop in shops],
        "fill_rates": [1 - shop.unserved / shop.wanted for shop in shops],
        "order_rate": sum(shop.orders for shop in shops) / length,
        "mean_wait": sum(shop.waited for shop in shops) / sum(shop.orders for shop in shops),
        "warehouse_lead_time": depot.travelled / depot.orders,
        **(
            {"mean_lead_times": [shop.travelled / shop.orders for shop in shops]}
            if any(shop.data.lead_time_deviation for shop in shops)
            else {}
        ),
    }
