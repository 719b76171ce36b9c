"""The actors, and the one asyncio shell that runs them."""
