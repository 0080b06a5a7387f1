"""Methods that find good maps without searching for a proof."""
