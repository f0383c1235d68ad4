from django.conf import settings
from django.http import JsonResponse

from loans.models import Loan
from loans.rules import Fine


def borrow(request, number, reader):
    if Loan.objects.filter(reader=reader).count() >= settings.MOST_LOANS:
        return JsonResponse({}, status=409)
    Loan.objects.create(book_id=number, reader=reader)
    return JsonResponse({"days": settings.LOAN_DAYS})


def fine(request, days):
    return JsonResponse({"cents": Fine(days).cents()})
