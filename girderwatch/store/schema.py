"""The stored format of the results. A released step never changes; a new format is a new step."""

MIGRATIONS = (
    (
        "CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
        """CREATE TABLE cursors (
            name TEXT NOT NULL, bridge TEXT NOT NULL, day TEXT NOT NULL, position INTEGER NOT NULL,
            PRIMARY KEY (name, bridge, day)
        ) WITHOUT ROWID""",
        """CREATE TABLE pending_windows (
            bridge TEXT NOT NULL, start_ns INTEGER NOT NULL, end_ns INTEGER NOT NULL,
            marks INTEGER NOT NULL,  -- rises with new samples, so that none arriving mid-analysis is missed
            live INTEGER NOT NULL, notify INTEGER NOT NULL,
            PRIMARY KEY (bridge, start_ns)
        ) WITHOUT ROWID""",
        """CREATE TABLE windows (
            sequence INTEGER PRIMARY KEY AUTOINCREMENT,  -- renewed when late samples renew the results
            bridge TEXT NOT NULL, start_ns INTEGER NOT NULL,
            end_ns INTEGER NOT NULL,  -- where its samples end
            samples INTEGER NOT NULL, analyses INTEGER NOT NULL,
            measured_by TEXT NOT NULL,  -- JSON list of the watchers that have counted it
            UNIQUE (bridge, start_ns)
        )""",
        """CREATE TABLE trends (
            id INTEGER PRIMARY KEY, bridge TEXT NOT NULL, topic TEXT NOT NULL, subject TEXT NOT NULL,
            feature TEXT NOT NULL, girder TEXT,
            UNIQUE (bridge, topic, subject, feature)
        )""",
        """CREATE TABLE readings (
            trend INTEGER NOT NULL, time_ns INTEGER NOT NULL, value REAL NOT NULL,
            expected REAL, lower REAL, upper REAL, compensated REAL,
            PRIMARY KEY (trend, time_ns)
        ) WITHOUT ROWID""",
        """CREATE TABLE records (
            bridge TEXT NOT NULL, name TEXT NOT NULL, time_ns INTEGER NOT NULL,
            data BLOB NOT NULL,  -- JSON, zlib
            UNIQUE (bridge, name, time_ns)
        )""",
        """CREATE TABLE snapshots (
            bridge TEXT NOT NULL, name TEXT NOT NULL, time_ns INTEGER NOT NULL, data BLOB NOT NULL,
            UNIQUE (bridge, name)
        )""",
        """CREATE TABLE states (
            bridge TEXT NOT NULL, watcher TEXT NOT NULL,
            baseline_from_ns INTEGER NOT NULL,  -- 0 for the first; the states of old baselines stay
            data BLOB NOT NULL,
            UNIQUE (bridge, watcher, baseline_from_ns)
        )""",
        """CREATE TABLE baselines (
            bridge TEXT NOT NULL, from_ns INTEGER NOT NULL, declared_ns INTEGER NOT NULL,
            declared_by TEXT NOT NULL, note TEXT NOT NULL,
            PRIMARY KEY (bridge, from_ns)
        )""",
        """CREATE TABLE nodes (
            bridge TEXT NOT NULL, node TEXT NOT NULL, data TEXT NOT NULL, PRIMARY KEY (bridge, node)
        )""",
        """CREATE TABLE alarms (
            id INTEGER PRIMARY KEY AUTOINCREMENT, bridge TEXT NOT NULL, kind TEXT NOT NULL,
            girder TEXT NOT NULL, subject TEXT NOT NULL, open INTEGER NOT NULL, data TEXT NOT NULL
        )""",
        "CREATE INDEX alarms_by_condition ON alarms (bridge, kind, girder, subject)",
        "CREATE UNIQUE INDEX one_open_alarm ON alarms (bridge, kind, girder, subject) WHERE open",
        """CREATE TABLE alarm_events (
            id INTEGER PRIMARY KEY AUTOINCREMENT, alarm INTEGER NOT NULL, at_ns INTEGER NOT NULL,
            action TEXT NOT NULL, actor TEXT NOT NULL, note TEXT NOT NULL, data TEXT NOT NULL
        )""",
        "CREATE INDEX events_by_alarm ON alarm_events (alarm)",
        """CREATE TRIGGER history_is_not_edited BEFORE UPDATE ON alarm_events
           BEGIN SELECT RAISE(ABORT, 'alarm history cannot be edited'); END""",
        """CREATE TRIGGER history_is_not_deleted BEFORE DELETE ON alarm_events
           BEGIN SELECT RAISE(ABORT, 'alarm history cannot be edited'); END""",
        """CREATE TABLE outbox (
            id INTEGER PRIMARY KEY,
            message_id TEXT NOT NULL,
            recipient TEXT NOT NULL,  -- a digest of the URL, which may hold a secret
            alarm INTEGER, event INTEGER, title TEXT NOT NULL, body TEXT NOT NULL, tone TEXT NOT NULL,
            attempts INTEGER NOT NULL DEFAULT 0, due_ns INTEGER NOT NULL DEFAULT 0, sent_ns INTEGER,
            UNIQUE (message_id, recipient)
        )""",
        "CREATE INDEX unsent ON outbox (recipient) WHERE sent_ns IS NULL",
    ),
)
