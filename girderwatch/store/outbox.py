"""Messages on their way to recipients. Each recipient has its own row, so a retry repeats nobody else's."""

import sqlite3
from collections.abc import Collection
from dataclasses import dataclass

from dashboards.notify.messages import Notification


@dataclass(frozen=True)
class Unsent:
    id: int
    attempts: int
    notification: Notification


class Outbox:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def add(
        self, recipient: str, message: Notification, alarm: int | None = None, event: int | None = None
    ) -> None:
        """Adding the same message for the same recipient again changes nothing."""
        self._connection.execute(
            "INSERT OR IGNORE INTO outbox (message_id, recipient, alarm, event, title, body, tone) "
            "VALUES (?, ?, ?, ?, ?, ?, ?)",
            (message.id, recipient, alarm, event, message.title, message.body, message.tone),
        )

    def next_due(self, recipient: str, now_ns: int, longest_wait_ns: int) -> Unsent | None:
        """The oldest of those least tried, so that a message which a service refuses holds up no other.

        One that waits longer than any back-off was postponed by a clock since set back.
        """
        row = self._connection.execute(
            "SELECT id, attempts, message_id, title, body, tone FROM outbox WHERE recipient = ? "
            "AND sent_ns IS NULL AND (due_ns <= ? OR due_ns > ?) ORDER BY attempts, id LIMIT 1",
            (recipient, now_ns, now_ns + longest_wait_ns),
        ).fetchone()
        return Unsent(row[0], row[1], Notification(*row[2:])) if row else None

    def sent(self, unsent: Unsent, now_ns: int) -> None:
        self._connection.execute("UPDATE outbox SET sent_ns = ? WHERE id = ?", (now_ns, unsent.id))

    def postpone(self, unsent: Unsent, due_ns: int) -> None:
        query = "UPDATE outbox SET attempts = attempts + 1, due_ns = ? WHERE id = ?"
        self._connection.execute(query, (due_ns, unsent.id))

    def retry_now(self, recipient: str | None = None) -> None:
        query = "UPDATE outbox SET due_ns = 0 WHERE sent_ns IS NULL AND recipient = coalesce(?, recipient)"
        self._connection.execute(query, (recipient,))

    def waiting(self) -> dict[str, int]:
        """The number of unsent messages by recipient."""
        query = "SELECT recipient, count(*) FROM outbox WHERE sent_ns IS NULL GROUP BY recipient"
        return dict(self._connection.execute(query))

    def waits_for(self, recipient: str, alarm: int) -> bool:
        query = "SELECT 1 FROM outbox WHERE recipient = ? AND alarm = ? AND sent_ns IS NULL"
        return self._connection.execute(query, (recipient, alarm)).fetchone() is not None

    def take_orphans(self, recipients: Collection[str]) -> list[int]:
        """Drop what waits for any other recipient, and return the alarm events it was about."""
        events: set[int] = set()
        for gone in self.waiting().keys() - set(recipients):
            query = "DELETE FROM outbox WHERE recipient = ? AND sent_ns IS NULL RETURNING event"
            events.update(event for (event,) in self._connection.execute(query, (gone,)).fetchall() if event)
        return sorted(events)
