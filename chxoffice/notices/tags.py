from django import template

from chxoffice.members import links
from chxoffice.members.models import User
from chxoffice.notices.models import Notice

register = template.Library()
register.simple_tag(links.mail_goes_to_files)


@register.filter
def inbox_label(user: User) -> str:
    unread = Notice.to(user).exclude(read_by=user).count()
    return f"Inbox ({unread})" if unread else "Inbox"
