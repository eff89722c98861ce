"""The whole public surface as text."""

from pathlib import Path

from tests.surface import commands, names, results, samples

STORED = Path(__file__).with_name("snapshot.txt")


class Surface:
    """`folder` takes what the samples write."""

    def __init__(self, folder):
        samples.write_studies(folder)
        self.results = samples.results(folder)
        self.documents = commands.documents(samples.commands(folder))
        self._series = commands.series_line(folder)

    def text(self):
        sections = {
            "Names and signatures": names.lines(),
            "Tables and inner objects of the samples' results": results.lines(self.results),
            "Commands": [*commands.flag_lines(), self._series],
            "JSON, with * for a name": commands.key_lines(self.documents),
        }
        blocks = ["\n".join([f"# {title}", *sorted(lines)]) for title, lines in sections.items()]
        return "\n\n".join(blocks) + "\n"
