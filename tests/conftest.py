import custom_components  # noqa: F401  # before the plugin puts its own folder of that name first
