def opening_hours(request):
    return {"closes_at": 18}
