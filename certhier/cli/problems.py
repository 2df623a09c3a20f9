from certhier.cli import console, options


def problems(json: options.Json = False) -> None:
    """List the built-in problems."""
    from certhier.formats.builtin import catalogue

    if json:
        console.say_json(
            [{"name": name, "description": text} for name, text in catalogue().items()]
        )
    else:
        console.say_columns(list(catalogue().items()))
