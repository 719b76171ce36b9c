"""M12: a route indicator shows the destination, with a proceed aspect or a call-on."""

from blockpost.services.interlocking.rule import Rule
from blockpost.topology.station import Station


class RouteIndicators(Rule):
    @staticmethod
    def applies(station: Station) -> bool:
        return any(signal.indicator for signal in station.plan.signals.values())

    def give_orders(self) -> None:
        yard = self.yard
        exits = {w.route.entry: w.route.exit for w in yard.workings.values() if w.clear or (w.at_sight and w.whole)}
        for name, signal in yard.station.plan.signals.items():
            if signal.indicator:
                yard.signals[name].indicate(signal.indicator.get(exits.get(name, "")))
