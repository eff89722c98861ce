"""The delays of a control network, and the chance that its loops meet their deadlines."""
