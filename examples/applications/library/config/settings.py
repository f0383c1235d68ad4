import os

SECRET_KEY = "example"
ROOT_URLCONF = "config.urls"
DEFAULT_AUTO_FIELD = "django.db.models.AutoField"
INSTALLED_APPS = ["books", "loans"]
MIDDLEWARE = ["config.middleware.BranchHeader", "config.middleware.no_store"]
DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}}
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {"context_processors": ["config.context.opening_hours"]},
    }
]
BRANCH = os.environ.get("LIBRARY_BRANCH", "north")
LOAN_DAYS = 21
MOST_LOANS = 2
