from certhier.cli import console, options


def plugins(json: options.Json = False) -> None:
    """List the certificates (hierarchies), equators and backends."""
    from certhier.core.registry import KINDS, about, installed, usage

    registry = installed()
    for kind in ("equators", "backends"):  # to learn which cannot be made
        registry.defaults(KINDS[kind])
    listing = {
        kind: [
            {
                "name": name,
                "usage": usage(entry.plugin),
                "description": about(entry.plugin),
                "distribution": entry.distribution,
                "version": entry.version,
            }
            for name, entry in entries.items()
        ]
        for kind, entries in registry.entries.items()
    }
    if json:
        failures = [{"name": name, "error": why} for name, why in registry.failures.items()]
        console.say_json(listing | {"failures": failures})
        return
    for kind, found in listing.items():
        console.say(kind)
        for plugin in found:
            console.say("  {usage}  ({distribution} {version})".format(**plugin))
            if plugin["description"]:
                console.say(f"      {plugin['description']}")
    if registry.failures:
        console.say("failed to load")
        console.say_columns([(f"  {name}", why) for name, why in registry.failures.items()])
