from django.urls import path

from loans import views

urlpatterns = [path("<int:number>/<reader>", views.borrow), path("fine-<int:days>", views.fine)]
