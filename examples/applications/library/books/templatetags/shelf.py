from django import template

register = template.Library()


@register.filter
def sheets(pages):
    return f"{pages // 2} sheets"


class Rule(template.Node):
    def __init__(self, text):
        self.text = text

    def render(self, context):
        return self.text


@register.tag
def rule(parser, token):
    return Rule("=" * 4 + "|")
