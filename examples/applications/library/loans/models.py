from django.db import models


class Loan(models.Model):
    book = models.ForeignKey("books.Book", models.CASCADE)
    reader = models.CharField(max_length=20)
