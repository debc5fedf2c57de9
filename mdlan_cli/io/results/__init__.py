"""What mdlan stores: the result folder with its staging, lock and manifest, and saved models."""
