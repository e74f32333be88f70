"""From what was given to drafts of valid events, with every fault in the user's terms."""
