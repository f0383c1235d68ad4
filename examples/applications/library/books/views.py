from django.http import JsonResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST
from django.views.generic import ListView

from books.forms import BookForm
from books.models import Book


class Shelf(ListView):
    model = Book
    paginate_by = 2


def detail(request, number):
    return render(request, "books/detail.html", {"book": get_object_or_404(Book, pk=number)})


def count(request):
    return JsonResponse({"books": Book.objects.count()})


@require_POST
def add(request):
    form = BookForm(request.POST)
    if not form.is_valid():
        return JsonResponse(form.errors, status=400)
    return JsonResponse({"id": form.save().pk}, status=201)
