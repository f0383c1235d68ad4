from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("books", "0001_initial")]
    operations = [
        migrations.CreateModel(
            "Loan",
            [
                ("id", models.AutoField(primary_key=True)),
                ("book", models.ForeignKey("books.Book", models.CASCADE)),
                ("reader", models.CharField(max_length=20)),
            ],
        )
    ]
