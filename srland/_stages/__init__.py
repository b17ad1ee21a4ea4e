"""Steps that both methods use, mostly as pure functions of a tile."""
