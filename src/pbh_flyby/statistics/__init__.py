"""From flybys to rates and forecasts."""
