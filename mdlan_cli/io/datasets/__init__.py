"""What a path means: a clip, a bracket, a face set, its truth, or a whole tree of them."""
