"""A command and its events in a few words each, as far as their reader may know them."""

from collections.abc import Callable, Sequence

from matching.engine import commands, events

AT_EACH_END = 3  # of the events of a command that has many
ANOTHERS = "Another member acts."


def of_step(
    command: commands.Command, caused: Sequence[events.Event], member: str | None, sees_all: bool
) -> list[str]:
    def name(code: str | None) -> str:
        return code if code and (sees_all or code == member) else ""

    sender = getattr(command, "member", None)
    said = [_command(command) if name(sender) or not sender else ANOTHERS]
    told = list(filter(None, (_event(event, name) for event in caused)))
    if len(told) > 2 * AT_EACH_END + 1:  # a sweep's last trade is its worst
        told[AT_EACH_END:-AT_EACH_END] = [f"{len(told) - 2 * AT_EACH_END:,} more, and then:"]
    return [*said, *told]


def _command(command: commands.Command) -> str:
    match command:
        case commands.Order():
            marks = [command.tif.upper()] * (command.tif != "day")
            marks += ["agency"] * (command.capacity == "agency")
            marks += [f"showing {command.display:,}"] if command.display is not None else []
            terms = f"{command.side.replace('_', ' ')} {command.quantity:,}"
            price = f"at {command.price or 'the market'}"
            return (
                f"{command.member} enters {command.id}: {', '.join([f'{terms} {price}', *marks])}."
            )
        case commands.Cancel():
            return f"{command.member} cancels {command.id}."
        case commands.Replace():
            size = "" if command.quantity is None else f" {command.quantity:,}"
            price = f" at {command.price}" if command.price else ""
            return f"{command.member} changes {command.id} to{size}{price}."
        case commands.Entry():
            kind = "a cross" if isinstance(command, commands.Cross) else "a commitment"
            return f"{command.member} sends {command.id}: {kind} of {command.quantity:,}."
        case commands.SpecialistAction():
            return f"The specialist acts on {command.member}'s {command.id}: {command.action}."
        case commands.CancelAll():
            return f"{command.member} cancels all its orders."
        case commands.AwayQuote():
            return f"Other markets quote {command.bid or 'no bid'} / {command.ask or 'no offer'}."
        case commands.Print():
            return f"Another market trades {command.quantity:,} at {command.price}."
    return f"The Exchange: {command.type.replace('_', ' ')}."


def _event(event: events.Event, name: Callable[[str | None], str]) -> str:
    match event:
        case events.Trade():
            parties = [f"{name(event.buyer)} buys"] * bool(name(event.buyer))
            parties += [f"{name(event.seller)} sells"] * bool(name(event.seller))
            return f"{', '.join([f'{event.quantity:,} trade at {event.price}', *parties])}."
        case events.Cancelled() if name(event.member):
            why = "" if event.reason == "requested" else f" ({event.reason.replace('_', ' ')})"
            return f"{event.quantity:,} of {event.member}'s {event.id} are cancelled{why}."
        case events.Repriced() if name(event.member):
            return f"{event.member}'s {event.id} moves to {event.price}."
        case events.Rejected() if name(event.member):
            return f"It is rejected. {event.detail}"
    return ""
