from django.db import migrations, models


def add_first_book(apps, editor):
    apps.get_model("books", "Book").objects.create(title="Atlas", pages=500)


class Migration(migrations.Migration):
    operations = [
        migrations.CreateModel(
            "Book",
            [
                ("id", models.AutoField(primary_key=True)),
                ("title", models.CharField(max_length=20)),
                ("pages", models.IntegerField(default=100)),
                ("is_lent", models.BooleanField(default=False)),
            ],
        ),
        migrations.RunPython(add_first_book),
    ]
