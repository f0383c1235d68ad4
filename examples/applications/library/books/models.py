from django.db import models


class BookQuerySet(models.QuerySet):
    def long(self, pages=400):
        return self.filter(pages__gte=pages)


class Book(models.Model):
    title = models.CharField(max_length=20)
    pages = models.IntegerField(default=100)
    is_lent = models.BooleanField(default=False)
    objects = BookQuerySet.as_manager()

    class Meta:
        ordering = ["title"]

    def __str__(self):
        return self.title.upper()

    @property
    def hours(self):
        return self.pages // 50
