FREE_FROM = 5000
PER_PARCEL = 490
PARCEL_GRAMS = 2000


def parcels(grams):
    return -(-grams // PARCEL_GRAMS)


def shipping_cents(goods_cents, grams):
    return 0 if goods_cents >= FREE_FROM else PER_PARCEL * parcels(grams)
