"""Site wiring, and the apps that everything else stands on."""
