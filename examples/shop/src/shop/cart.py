from shop.shipping import shipping_cents
from shop.tax import tax_cents


class Cart:
    def __init__(self):
        self.items = []

    def add(self, cents, grams, count=1):
        self.items += [(cents, grams)] * count

    def goods(self):
        return sum(cents for cents, _ in self.items)

    def total(self, country):
        net = self.goods() + shipping_cents(self.goods(), sum(grams for _, grams in self.items))
        return net + tax_cents(net, country)
