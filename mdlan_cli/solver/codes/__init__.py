"""Every code length, in nats: of atoms, of residuals, and of the support of E."""
