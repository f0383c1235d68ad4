from django.conf import settings


def label(branch):
    return branch.title() + " branch"


class BranchHeader:
    def __init__(self, get_response):
        self.get_response = get_response
        self.branch = label(settings.BRANCH)

    def __call__(self, request):
        response = self.get_response(request)
        response["X-Branch"] = self.branch
        return response


def no_store(get_response):
    policy = "no-store"

    def middleware(request):
        response = get_response(request)
        response["Cache-Control"] = policy
        return response

    return middleware
