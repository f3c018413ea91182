"""What an instance of a model may not be (sections 4.4.2, 5.4, 9.1 and 9.3.1)."""

from collections.abc import Iterator

from ipva.modelica.frontend import values
from ipva.modelica.frontend.components import Component
from ipva.modelica.frontend.instances import Instance
from ipva.modelica.frontend.modifiers import binding_of
from ipva.modelica.frontend.refusal import Refusal, unsupported

_FOR_FLOWS = ("'+'", "'-'", "'0'")
_NOT_FREE = ("input", "output", "stream", "parameter", "constant")


def check_instance(instance: Instance) -> None:
    own, title = instance.component, f"`{instance.path}`"
    if own and "partial" in instance.of.definition.prefixes:
        raise Refusal(f"{title} has a partial class", "redeclare it, or name a whole class")
    takes_value = instance.primitive or instance.kinds & {"record", "connector", "class"}
    if (binding := binding_of(instance.scope.layers)) and not takes_value:
        place = binding.modification.place
        raise Refusal(f"{title} is a model, and takes no value", "modify its parameters", place)
    for layer in (layer for scope in instance.scope.ancestry() for layer in scope.layers):
        for argument in () if instance.primitive else layer.modification.arguments:
            if (modified := instance.own_member(argument.name)).is_class:
                modified.package.expand()  # so that no modifier of an unused class goes unseen
    if own and "flow" in own.prefixes and 0 < sum(map(instance.scope.has, _FOR_FLOWS)) < 3:
        raise Refusal(f"the flow {title} lacks one of {', '.join(_FOR_FLOWS)}", "define them all")
    if own and "connector" in instance.kinds and not instance.primitive:
        _check_connector(instance, own)


def _check_connector(connector: Instance, own: Component) -> None:
    title = f"the connector `{connector.path}`"
    if own.prefixes & {"parameter", "constant"}:
        raise Refusal(f"{title} is a {own.variability}", "remove that word")
    if "expandable" in connector.prefixes:
        for part in connector.components():
            if "flow" in part.prefixes or binding_of(part.version.layers):
                raise Refusal(f"{title} is expandable", f"give `{part.name}` no flow or value")
        return
    free = [v for v in _variables(connector) if not any(map(v.has_prefix, _NOT_FREE))]
    flows = sum(variable.has_prefix("flow") for variable in free)
    if flows and 2 * flows != len(free) and not own.has_prefix("flow"):
        cause = f"{title} has {flows} flow variables and {len(free) - flows} potentials"
        raise Refusal(cause, "give it as many of each, or make one an `input` or an `output`")


def _variables(instance: Instance) -> Iterator[Component]:
    """A component for each scalar."""
    for part in (part for part in instance.components() if part.is_present):
        if part.prototype.scope.has("equalityConstraint"):
            raise unsupported("an overdetermined connector", place=part.element.place)
        for element in values.elements(part.instances):
            yield from [part] if element.primitive else _variables(element)


def check_outer(component: Component) -> None:
    component.owner.member(component.name)  # finds its `inner`
    for given in (layer.modification for layer in component.version.layers):
        if (given.value or given.arguments) and "inner" not in component.prefixes:
            raise Refusal(f"`{component.name}` is `outer`", "modify the `inner` one", given.place)
