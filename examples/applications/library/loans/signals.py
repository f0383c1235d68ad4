from django.db.models.signals import post_save
from django.dispatch import receiver

from loans.models import Loan


@receiver(post_save, sender=Loan)
def mark_lent(instance, **_):
    instance.book.is_lent = True
    instance.book.save()
