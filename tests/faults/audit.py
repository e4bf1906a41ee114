"""Triggers by which the database itself notes each time that a job ends or gets a result."""

from collections import Counter

from sqlalchemy import select, text

from hivfit_store.database import Database
from hivfit_store.tables import Status, chunks, jobs

_WATCHED = {
    "ending": ("status ON jobs", "NEW.status NOT IN ('queued', 'running')", "NEW.id"),
    "result": ("result ON job_documents", "NEW.result IS NOT NULL", "NEW.job_id"),
}


def install(database: Database) -> None:
    with database.write() as connection:
        connection.execute(text("CREATE TABLE audit (event TEXT, job_id TEXT)"))
        for event, (column, condition, job_id) in _WATCHED.items():
            note = f"INSERT INTO audit VALUES ('{event}', {job_id});"
            action = f"BEGIN {note} END"
            if not database.is_sqlite:
                body = f"$$ BEGIN {note} RETURN NULL; END $$ LANGUAGE plpgsql"
                connection.execute(
                    text(f"CREATE FUNCTION note_{event}() RETURNS trigger AS {body}")
                )
                action = f"EXECUTE FUNCTION note_{event}()"
            when = f"AFTER UPDATE OF {column} FOR EACH ROW WHEN ({condition})"
            connection.execute(text(f"CREATE TRIGGER on_{event} {when} {action}"))


def assert_every_job_ended_once(database: Database) -> None:
    with database.read() as connection:
        events = Counter(map(tuple, connection.execute(text("SELECT event, job_id FROM audit"))))
        found = connection.execute(select(jobs.c.id, jobs.c.status)).all()
        assert connection.execute(select(chunks.c.id)).all() == []
    endings = [("ending", job.id) for job in found]
    results = [("result", job.id) for job in found if job.status == Status.SUCCEEDED]
    assert events == Counter(endings + results)
