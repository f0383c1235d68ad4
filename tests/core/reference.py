"""The paper's definitions, recomputed from nothing at each offer. It shares no logic with the engine."""

from lazyci import AnyAcceptable, Edge, EdgeKind, State


def standing(goal, ended):
    """met, void (skipped), lost, or open."""
    if isinstance(goal, Edge):
        state = ended.get(goal.producer)
        return {None: "open", State.MATERIALIZED: "met", State.SKIPPED: "void"}.get(state, "lost")
    parts = {standing(part, ended) for part in goal.parts}
    if isinstance(goal, AnyAcceptable):
        return next(word for word in ("met", "open", "lost", "void") if word in parts)
    return next(word for word in ("open", "lost", "met", "void") if word in parts)


def open_roots(goal, ended):
    if standing(goal, ended) != "open":
        return []
    return [goal] if isinstance(goal, Edge) else [r for part in goal.parts for r in open_roots(part, ended)]


def counted_needs(node, fields):
    return [edge for edge in node.needs if not edge.serves or set(edge.serves) & set(fields)]


def closure(program, goal, ended):
    """The demanded nodes, each with its demanded fields."""
    demanded, frontier = {}, open_roots(goal, ended)
    while frontier:
        edge = frontier.pop()
        if edge.producer in ended:
            continue
        node = program.nodes[edge.producer]
        fields = {edge.field} if edge.field else set(node.outputs if edge.kind is EdgeKind.DATA else ())
        if node.id not in demanded or not fields <= demanded[node.id]:
            demanded[node.id] = demanded.get(node.id, set()) | fields
            frontier += counted_needs(node, demanded[node.id])
    return demanded


def next_offer(program, goal, ended, permission):
    """The node that the sequential loop materializes next in alphabetical order, or None."""
    demanded = closure(program, goal, ended)
    if permission == "stop_eager" and standing(goal, ended) in ("met", "void"):
        return None
    for name, node in sorted(program.nodes.items()):
        needs = counted_needs(node, demanded.get(name, ()) if permission == "lazy" else node.outputs)
        ready = name not in ended and all(edge.producer in ended for edge in needs)
        if ready and (permission != "lazy" or name in demanded):
            return name
    return None
