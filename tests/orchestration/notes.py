from pathlib import Path

from airflow.sdk import BaseNotifier


class Notes(BaseNotifier):
    """Keeps what it is told in a file, as any process can read that."""

    template_fields = ("subject", "body")

    def __init__(self, path):
        super().__init__()
        self.path, self.subject, self.body = Path(path), "{{ alert.subject }}", "{{ alert.text }}"

    def notify(self, context):
        with self.path.open("a") as file:
            print(f"{self.subject}: {self.body!r}", file=file)

    @property
    def lines(self):
        return self.path.read_text().splitlines() if self.path.exists() else []
