"""Metro working (M1 to M12). Each rule is switched on by an option or an object, and none asks for the profile."""
