"""The judge of safety and liveness. It knows the track plan and the physical world, and nothing of routes."""
