from django.urls import path

from books import views

urlpatterns = [
    path("", views.Shelf.as_view()),
    path("<int:number>", views.detail),
    path("count", views.count),
    path("add", views.add),
]
