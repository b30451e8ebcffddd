"""The demo: a simulated bridge publishes to the real service, at accelerated time."""
