from django.conf import settings

CENTS_A_DAY = 15


class Fine:
    most = 300

    def __init__(self, days):
        self.late = max(days - settings.LOAN_DAYS, 0)

    def cents(self):
        return min(self.late * CENTS_A_DAY, self.most)


class ChildFine(Fine):
    most = 50
