"""Device URLs: what each means, and what is wrong with a bad one. Nothing here touches a device."""
