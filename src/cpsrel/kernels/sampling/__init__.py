"""Random draws that depend on their address alone, and so not on any chunk or thread."""
