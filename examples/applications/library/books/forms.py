from django import forms

from books import isbn
from books.models import Book


class BookForm(forms.ModelForm):
    code = forms.CharField(required=False)

    class Meta:
        model = Book
        fields = ["title", "pages"]

    def clean_code(self):
        code = self.cleaned_data["code"]
        if code and not isbn.is_valid(code):
            raise forms.ValidationError("wrong check digit")
        return code
