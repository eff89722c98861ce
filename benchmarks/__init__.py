"""Speed and memory: side by side with peers, for each kernel, and over the project's history."""
